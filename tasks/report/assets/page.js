document.querySelectorAll(".study").forEach(offerScenarios);
document.querySelectorAll(".comparison").forEach(offerComparison);
addTools(document);
addEventListener("hashchange", openLinkedScenario);
openLinkedScenario();

document.addEventListener("change", (event) => {
  const figure = event.target.closest("figure"), plot = figure?.querySelector(".plot");
  if (plot) draw(plot);
  if (plot && !figure.querySelector(".table").hidden) showValues(plot);
});

// Each printed page carries the title, which may say that this is a what-if, or that the costs are illustrative.
document.head.append(element("style", {}, `@page { @bottom-left { content: "${CSS.escape(document.title)}"; font: 12.5px Arial, sans-serif; } }`));

// The browser waits for this handler, so every chart is drawn however soon the page is printed.
addEventListener("beforeprint", () => {
  if (printing) return;
  printing = true;
  for (const menu of document.querySelectorAll("figure select, .ranking select")) {
    menu.after(element("strong", { className: "print-only" }, menu.selectedOptions[0].text));
  }
  for (const holder of document.querySelectorAll(".comparison > .table")) {
    holder.classList.add("screen-only");
    holder.before(...tablesForPaper(holder));
  }
  document.querySelectorAll("details").forEach((notes) => (notes.open = true));
  document.querySelectorAll(".plot").forEach(draw);
});
addEventListener("afterprint", () => {
  printing = false;
  document.querySelectorAll(".print-only").forEach((copy) => copy.remove());
  drawAll(document);
});

// A phone's address bar changes the height as the page scrolls, which is no reason to draw again.
let drawnWidth = innerWidth, settling;
addEventListener("resize", () => {
  clearTimeout(settling);
  settling = setTimeout(() => innerWidth !== drawnWidth && ((drawnWidth = innerWidth), drawAll(document)), 150);
});
prefersDark.addEventListener("change", () => printing || drawAll(document));
drawAll(document);
