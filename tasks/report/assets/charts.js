// Draws a chart to suit the width, the theme and the medium.
const pieces = JSON.parse(document.getElementById("figures").textContent);
const prefersDark = matchMedia("screen and (prefers-color-scheme: dark)");
const byTouch = matchMedia("(pointer: coarse)");
let printing = false;

const PAPER_PX = 680; // A4 less its margins. Letter is a little wider.
const USUAL_PX = 350, SHORT_PX = 260, THIRD_OF_PAGE_PX = 235;
const NARROW_PX = 480, LETTER_PX = 7.2, LINE_PX = 17, NAMES_SHARE = 0.3;
const DARK_COLOURS = new Map(Object.entries({
  "#1c2733": "#e3e9ef", "#33404d": "#c9d3dc", "#e9edf1": "#2b3642", "#a3adb8": "#76838f", "#ffffff": "#1a222b",
  "#0072b2": "#2f93d1", "#332288": "#9d8cf0", "#882255": "#d9709f", "#d5dae0": "#4a5561", "#a9c9e2": "#476a86",
  "#e3eef6": "#15293a", "#faf9f4": "#2d353c", "#f4f6f8": "#11171d",
}));

// A copy for Plotly to write on, with the shared arrays put back.
function unpack(value, recolour = false, key = "") {
  if (value === null || typeof value !== "object") return (recolour && /color/.test(key) && DARK_COLOURS.get(value)) || value;
  if (Array.isArray(value)) return value.map((item) => unpack(item, recolour, key));
  if ("array" in value) return unpack(pieces[value.array], recolour, key);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, unpack(item, recolour, name)]));
}

// Plotly reads text as markup, so a figure holds it escaped.
const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const unescaped = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");

// Lines of at most so many letters, broken between words where it can be done.
const linesOf = (text, letters) =>
  unescaped(String(text)).match(new RegExp(`.{1,${letters}}$|.{1,${letters}}[ _,]|.{1,${letters}}`, "gu")) ?? [""];
const wrapped = (text, letters) => linesOf(text, letters).map(escaped).join("<br>");

const figureOf = (plot) => plot.ownFigure ?? pieces[plot.dataset.figure];
const menuOf = (plot) => plot.closest("figure").querySelector("select");

function specOf(plot, chosen = menuOf(plot)?.selectedIndex) {
  const figure = figureOf(plot), choice = figure.choices?.[chosen] ?? { data: [], layout: {} };
  return { data: [...figure.data, ...choice.data], layout: { ...figure.layout, ...choice.layout } };
}

function template() {
  const axis = {
    automargin: true, gridcolor: "#e9edf1", zerolinecolor: "#a3adb8", ticklabelstandoff: 4, ticklabeloverflow: "allow",
    exponentformat: "B", minexponent: 5, separatethousands: true, title: { standoff: 10, font: { size: 13 } },
  };
  const layout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12.5, color: "#33404d" },
    paper_bgcolor: "#ffffff", plot_bgcolor: "#ffffff", margin: { l: 10, r: 22, t: 12, b: 10 },
    uniformtext: { minsize: 12.5, mode: "show" }, hoverlabel: { namelength: 40 }, xaxis: axis, yaxis: axis,
    legend: { orientation: "h", traceorder: "normal", xref: "container", yref: "container", x: 0, y: 1, yanchor: "top", maxheight: 2000 },
  };
  return { layout };
}

// Wrap long names, and return the height that they need. Plotly would take their room from the plot, or cut them.
function fitNames({ data, layout }, width, height) {
  const letters = Math.floor(width / LETTER_PX);
  if (layout.xaxis?.title?.text) layout.xaxis.title.text = wrapped(layout.xaxis.title.text, Math.floor(letters * 0.6));
  if (layout.yaxis?.type === "category") {
    const names = [...new Set(data.flatMap((mark) => mark.y))].filter((name) => name !== null);
    const most = Math.floor(letters * NAMES_SHARE), rows = Math.max(...names.map((name) => linesOf(name, most).length));
    if (rows > 1) {
      Object.assign(layout.yaxis, { tickmode: "array", tickvals: names, ticktext: names.map((name) => wrapped(name, most)) });
      height = Math.max(height, 100 + names.length * (rows * LINE_PX + 2));
    }
  } else if (layout.yaxis?.title?.text) {
    layout.yaxis.title.text = wrapped(layout.yaxis.title.text, Math.floor((height - 80) / LETTER_PX));
  }
  const keyed = [...data, ...(layout.shapes ?? [])].filter((mark) => mark.name && mark.showlegend !== false);
  if (!(layout.showlegend ?? keyed.length > 1)) return height;
  const longest = Math.max(...keyed.map((mark) => mark.name.length));
  keyed.forEach((mark) => (mark.name = wrapped(mark.name, letters - 8)));
  const columns = Math.max(1, Math.floor((width - 90) / (longest * LETTER_PX + 52)));
  return height + 21 * (Math.ceil(keyed.length / columns) * Math.ceil(longest / (letters - 8)) - 1);
}

// A label goes inside its bar if it fits. For the others the axis grows, since Plotly would let them run off the plot.
function fitLabels({ data, layout }, width) {
  const bars = data.find((mark) => mark.meta === "labelled");
  if (!bars) return;
  const longest = Math.min(Math.max(...bars.y.map((name) => name.length)) * LETTER_PX, width * NAMES_SHARE);
  const room = width - longest - 45, needs = bars.text.map((text) => text.length * LETTER_PX + 10);
  let least = Math.min(0, ...bars.x), most = Math.max(0, ...bars.x) || Number(!least);
  const isInside = (value, at) => (Math.abs(value) / (most - least)) * room >= needs[at];
  // A longer axis shortens every bar, which may push out another label.
  for (let pass = 0; pass < 6; pass++) {
    bars.x.forEach((value, at) => {
      const beside = isInside(value, at) ? 0 : Math.min(needs[at] / room, 0.8) * (most - least);
      [least, most] = value < 0 ? [Math.min(least, value - beside), most] : [least, Math.max(most, value + beside)];
    });
  }
  const textposition = bars.x.map((value, at) => (isInside(value, at) ? "inside" : "outside"));
  Object.assign(bars, { textposition, constraintext: "none", cliponaxis: false });
  layout.xaxis = { ...layout.xaxis, range: [least * 1.02, most * 1.02] };
}

// On a narrow screen a map takes the whole width, with its key above it.
function fitMap({ data, layout }, width) {
  const key = data.find((mark) => mark.marker?.colorbar)?.marker.colorbar;
  if (key) Object.assign(key, { orientation: "h", len: 1, title: { ...key.title, side: "top" } });
  layout.margin = { r: 10 };
  return 0.85 * width + (key ? 80 : 0);
}

function draw(plot) {
  const dark = prefersDark.matches && !printing, width = printing ? PAPER_PX : plot.clientWidth;
  const spec = unpack(specOf(plot), dark);
  let height = Number(plot.dataset.height);
  if (printing && height === (spec.layout.yaxis?.type === "category" ? SHORT_PX : USUAL_PX)) height = THIRD_OF_PAGE_PX;
  if (width < NARROW_PX && spec.layout.yaxis?.scaleanchor) height = fitMap(spec, width);
  if (width < NARROW_PX && spec.layout.xaxis?.type !== "category") spec.layout.xaxis = { nticks: 4, ...spec.layout.xaxis };
  fitLabels(spec, width);
  height = fitNames(spec, width, height);
  plot.style.minHeight = "";
  // With nothing to drag, a swipe scrolls the page.
  const dragmode = byTouch.matches || innerWidth < NARROW_PX ? false : "zoom";
  const layout = { template: unpack(template(), dark), ...spec.layout, width, height, dragmode };
  return Plotly.react(plot, spec.data, layout, { displayModeBar: false, showTips: false });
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
