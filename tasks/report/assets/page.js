"use strict";
const packed = JSON.parse(document.getElementById("figures").textContent);

const AXIS = {
  automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#a3adb8", ticklabelstandoff: 4, ticklabeloverflow: "allow",
  exponentformat: "B", minexponent: 5, separatethousands: true, title: { standoff: 10 },
};
const layoutTemplate = () => ({
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#33404d" },
    margin: { l: 10, r: 22, t: 12, b: 10 },
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1.02, yanchor: "bottom" },
    hoverlabel: { namelength: 40 },
    modebar: { orientation: "v" },
    xaxis: AXIS,
    yaxis: AXIS,
  },
});
const CONFIG = { responsive: true, displaylogo: false, modeBarButtons: [["toImage", "zoom2d", "pan2d", "resetScale2d"]] };

// A copy for Plotly to write on, with the shared arrays put back.
function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map(unpack);
  if ("array" in value) return packed.arrays[value.array].slice();
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, unpack(item)]));
}

function draw(plot) {
  const figure = packed.figures[plot.dataset.figure];
  const choice = figure.choices[plot.parentNode.querySelector("select")?.selectedIndex] ?? { data: [], layout: {} };
  const layout = { template: layoutTemplate(), ...unpack(figure.layout), ...unpack(choice.layout) };
  return Plotly.react(plot, unpack([...figure.data, ...choice.data]), layout, CONFIG);
}

// One at a time, so that the page can be read while the rest are drawn.
async function drawAll(root) {
  for (const plot of root.querySelectorAll(".plot")) {
    if (plot.isConnected) await draw(plot);
    await new Promise((resume) => {
      const channel = new MessageChannel(); // A timer would crawl in a background tab.
      channel.port1.onmessage = resume;
      channel.port2.postMessage(null);
    });
  }
}

function offerScenarios(study) {
  const buttons = [...study.querySelectorAll(".scenarios button")];
  const others = [...study.querySelectorAll("template")].map((template) => template.content.firstElementChild);
  const panels = [study.querySelector(".panel"), ...others];
  buttons.forEach((button, index) => button.addEventListener("click", () => {
    buttons.forEach((other) => other.setAttribute("aria-pressed", other === button));
    study.querySelector(".panel").replaceWith(panels[index]);
    drawAll(panels[index]);
  }));
}

document.querySelectorAll(".study").forEach(offerScenarios);
document.addEventListener("change", (event) => draw(event.target.closest("figure").querySelector(".plot")));
const main = document.querySelector("main");
const noteWidth = () => main.style.setProperty("--main-width", `${main.offsetWidth}px`);
addEventListener("resize", noteWidth);
noteWidth();
drawAll(document);
