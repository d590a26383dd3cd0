// A study's scenarios: opening one, sorting their table, marking the best, and drawing each setting's effect.
const BLUE = "#0072b2", GREEN = "#009e73", GREY = "#a3adb8", RED = "#d55e00", INK = "#1c2733";
const MOST_BARS = 24, COLUMNS_ON_PAPER = 5;

const linkTo = (study, scenario) => `#${new URLSearchParams({ study: study.dataset.study, scenario })}`;

function addPanels(study, holder) {
  const panels = [...holder.querySelectorAll("template")].map((one) => one.content.firstElementChild);
  panels.forEach((panel) => study.panels.set(panel.dataset.scenario, panel));
}

// All but a few of a sweep's scenarios are compressed, so that the page is small and opens at once.
async function inflateScenarios(study) {
  const bytes = Uint8Array.from(atob(study.querySelector(".compressed")?.textContent ?? ""), (one) => one.charCodeAt(0));
  if (!bytes.length) return;
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const holder = element("div", { innerHTML: await new Response(stream).text() });
  Object.assign(pieces, JSON.parse(holder.querySelector("script").textContent));
  addPanels(study, holder);
}

function offerScenarios(study) {
  const first = study.querySelector(".panel");
  study.panels = new Map([[first.dataset.scenario, first]]);
  addPanels(study, study);
  const follow = (event) => (location.hash = linkTo(study, event.target.value));
  study.querySelectorAll(".scenarios button").forEach((button) => button.addEventListener("click", follow));
  study.querySelector(".scenarios select")?.addEventListener("change", follow);
}

async function openLinkedScenario() {
  const asked = new URLSearchParams(location.hash.slice(1)), name = asked.get("scenario");
  const study = [...document.querySelectorAll(".study")].find((one) => one.dataset.study === asked.get("study"));
  const hash = location.hash;
  if (study && !study.panels.has(name)) await (study.inflated ??= inflateScenarios(study));
  if (!study?.panels.has(name) || hash !== location.hash) return;
  study.querySelectorAll(".panel .plot").forEach((plot) => Plotly.purge(plot));
  study.querySelector(".panel").replaceWith(study.panels.get(name));
  study.querySelectorAll(".scenarios button").forEach((button) => (button.ariaPressed = button.value === name));
  study.querySelectorAll(".scenarios select").forEach((menu) => (menu.value = name));
  study.querySelector('.scenarios select, [aria-pressed="true"]')?.focus({ preventScroll: true });
  study.scrollIntoView();
  addTools(study);
  drawAll(study.panels.get(name));
}

// Numbers come before words such as "never", whichever way the column is sorted.
function compareValues(one, other, sign = 1) {
  const [first, second] = [one, other].map((value) => typeof value === "number");
  if (first !== second) return second - first;
  return sign * (first ? one - other : String(one).localeCompare(String(other), "en", { numeric: true }));
}

function offerComparison(comparison) {
  const table = comparison.querySelector("table"), heads = [...table.tHead.rows[0].cells];
  const rows = [...table.tBodies[0].rows].map((row) => ({ row, values: [...row.cells].map(valueOf) }));
  heads.forEach((head, column) => {
    const onclick = () => {
      const sign = head.ariaSort === "ascending" ? -1 : 1;
      heads.forEach((other) => (other.ariaSort = other !== head ? null : sign > 0 ? "ascending" : "descending"));
      const sorted = rows.toSorted((one, other) => compareValues(one.values[column], other.values[column], sign));
      table.tBodies[0].append(...sorted.map(({ row }) => row));
    };
    head.append(element("button", { onclick }, ...head.childNodes));
  });
  moveByArrows(table.tHead, "button", "ArrowLeft", "ArrowRight");
  moveByArrows(table.tBodies[0], "a", "ArrowUp", "ArrowDown");
  // A link to the scenario that is already open changes no address, but should still lead up to it.
  comparison.addEventListener("click", (event) => event.target.hash === location.hash && openLinkedScenario());

  const [figureMenu, endMenu] = comparison.querySelectorAll(".ranking select");
  if (!figureMenu) return;
  const rank = () => rankScenarios(comparison, heads, rows, heads.length - figureMenu.length + figureMenu.selectedIndex, endMenu.value);
  const chooseFigure = () => ((endMenu.value = figureMenu.selectedOptions[0].dataset.best), rank());
  figureMenu.addEventListener("change", chooseFigure);
  endMenu.addEventListener("change", rank);
  comparison.querySelector(".ranking").addEventListener("change", () => drawAll(comparison));
  chooseFigure();
}

function rankScenarios(comparison, heads, rows, column, end) {
  const scenarios = rows.map(({ row, values }) => ({
    row, settings: values, name: values[0], text: row.cells[column].textContent,
    value: typeof values[column] === "number" ? values[column] : null,
  }));
  const found = scenarios.map((one) => one.value).filter((value) => value !== null);
  const best = Math[end === "highest" ? "max" : "min"](...found);
  for (const one of scenarios) one.isBest = one.value !== null && Math.abs(one.value - best) <= 1e-9 * Math.abs(best);
  if (scenarios.every((one) => one.isBest)) scenarios.forEach((one) => (one.isBest = false));
  comparison.querySelectorAll(".winning").forEach((badge) => badge.remove());
  for (const { row, isBest } of scenarios) {
    row.classList.toggle("best", isBest);
    if (isBest) row.cells[0].append(element("span", { className: "badge winning" }, "best"));
  }
  const [winner, ...tied] = scenarios.filter((one) => one.isBest);
  const link = winner && element("a", { href: linkTo(comparison.closest(".study"), winner.name) }, winner.name.replaceAll(",", ", "));
  const words = winner ? ["Best: ", link, `, at ${winner.text} ${heads[column].querySelector("small").textContent}`.trimEnd(), tied.length ? `, tied with ${tied.length} more.` : "."] : ["None stands out."];
  comparison.querySelector(".winner").replaceChildren(...words);

  const label = heads[column].dataset.value, formats = label.endsWith("(%)") ? { tickformat: ",~%", hoverformat: ",.1%" } : { hoverformat: ",.4~r" };
  const axis = { title: { text: escaped(label) }, ...formats };
  const settings = heads.filter((head) => head.matches(".setting")), isSwept = (one) => one.name.includes("=");
  const varied = scenarios.filter(scenarios.some(isSwept) ? isSwept : () => scenarios.length > MOST_BARS);
  const charts = settings
    .filter((head) => new Set(varied.map((one) => one.settings[head.cellIndex])).size > 1)
    .map((head) => effectChart(varied, head, settings, axis));
  const named = charts.length ? scenarios.filter((one) => !isSwept(one)) : scenarios;
  if (named.length > 1 && named.length <= MOST_BARS) charts.unshift(barChart(named, axis));
  const gallery = comparison.querySelector(".charts"), synthetic = comparison.querySelector("table .synthetic");
  gallery.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
  gallery.replaceChildren(...charts.map(({ title, caption, height, wide, ...ownFigure }) => {
    const plot = element("div", { className: "plot", ownFigure, style: `min-height: ${height}px` });
    plot.dataset.height = height;
    const heading = element("h4", {}, `${title} `, synthetic?.cloneNode(true) ?? "");
    return element("figure", { className: wide ? "wide" : "" }, element("figcaption", {}, heading, element("p", {}, caption)), plot);
  }));
  addTools(gallery);
}

function barChart(scenarios, axis) {
  const values = scenarios.map((one) => one.value), names = scenarios.map((one) => escaped(one.name));
  const bars = {
    type: "bar", orientation: "h", name: "", meta: "labelled", x: values, y: names, text: scenarios.map((one) => one.text),
    hoverinfo: "y+text", textangle: 0, marker: { color: scenarios.map((one) => (one.isBest ? GREEN : BLUE)) },
  };
  const lacking = scenarios.filter((one) => one.value === null);
  const words = {
    type: "scatter", mode: "text", meta: "backdrop", textposition: "middle right", hoverinfo: "skip", cliponaxis: false,
    x: lacking.map(() => 0), y: lacking.map((one) => escaped(one.name)), text: lacking.map((one) => one.text),
  };
  const yaxis = { type: "category", range: [names.length - 0.5, -0.5], dtick: 1, showgrid: false, categoryarray: names };
  const layout = { xaxis: axis, yaxis, showlegend: false };
  return { title: "Scenarios compared", caption: "", height: 90 + 32 * names.length, wide: true, data: [bars, words], layout };
}

function effectChart(scenarios, head, settings, axis) {
  const level = (one) => one.settings[head.cellIndex], place = (value) => (typeof value === "string" ? escaped(value) : value);
  const sorted = scenarios.toSorted((one, other) => compareValues(level(one), level(other))), levels = [...new Set(sorted.map(level))];
  const rest = (one) => JSON.stringify(settings.map((other) => (other === head ? null : one.settings[other.cellIndex])));
  const families = [...Map.groupBy(sorted, rest).values()];
  const threads = families.flatMap((family) => [...family, null]);
  const marks = (name, some, more) => ({
    type: "scatter", mode: "markers", name, x: some.map((one) => place(level(one))), y: some.map((one) => one.value),
    text: some.map((one) => escaped(one.name)), ...more,
  });
  const data = [
    { type: "scatter", mode: "lines", meta: "backdrop", showlegend: false, hoverinfo: "skip", line: { color: GREY, width: 0.7 },
      x: threads.map((one) => one && place(level(one))), y: threads.map((one) => one && one.value) },
    marks("Scenarios", sorted.filter((one) => one.value !== null), { marker: { color: BLUE, size: 6, opacity: 0.7 } }),
    marks("Best", sorted.filter((one) => one.isBest), { marker: { color: GREEN, size: 15, symbol: "star" } }),
  ];
  // A mean over whichever scenarios have a value would mix this setting's effect with the others'.
  const whole = families.filter((family) => family.length === levels.length && family.every((one) => one.value !== null));
  if (whole.length > 1) {
    const y = levels.map((_, at) => whole.reduce((sum, family) => sum + family[at].value, 0) / whole.length);
    data.push({ type: "scatter", mode: "lines", name: "Mean of unbroken lines", x: levels.map(place), y, line: { color: INK, width: 2.5 } });
  }
  const type = levels.every((one) => typeof one === "number") ? "linear" : "category";
  const xaxis = { title: { text: escaped(head.textContent) }, type, categoryarray: levels.map(place), zeroline: false };
  const layout = { xaxis, yaxis: axis, showlegend: true };
  const lacking = [...Map.groupBy(sorted.filter((one) => one.value === null), level)];
  if (lacking.length) {
    const [x, y] = [lacking.map(([value]) => place(value)), lacking.map(([, some]) => some.length)];
    data.push({ type: "scatter", mode: "markers", name: "No value", x, y, yaxis: "y2", marker: { color: RED, symbol: "x", size: 9 }, cliponaxis: false });
    layout.yaxis = { ...axis, domain: [0.3, 1] };
    layout.yaxis2 = { title: { text: "Count" }, domain: [0, 0.2], range: [0, 1.2 * Math.max(...y)], tickvals: [0, Math.max(...y)] };
    xaxis.anchor = "y2";
  }
  const caption = "A line joins scenarios that differ only in this setting." + (lacking.length ? " Crosses count those that failed or have no value." : "");
  return { title: `Effect of: ${head.textContent}`, caption, height: lacking.length ? 420 : 350, data: data.filter((mark) => mark.x.length), layout };
}

// A wide table would be cut at the paper's edge, so it is printed a few columns at a time, each with the names.
function tablesForPaper(holder) {
  const columns = holder.querySelector("tr").cells.length - 1, parts = Math.ceil(columns / COLUMNS_ON_PAPER);
  return Array.from({ length: parts }, (_, part) => {
    const copy = element("div", { className: "table print-only" }, holder.firstElementChild.cloneNode(true));
    const isKept = (column) => !column || Math.floor(((column - 1) * parts) / columns) === part;
    for (const row of copy.querySelectorAll("tr")) row.replaceChildren(...[...row.cells].filter((_, column) => isKept(column)));
    if (part) copy.querySelectorAll(".badge").forEach((badge) => badge.remove());
    copy.classList.toggle("short", copy.querySelectorAll("tr").length < 12);
    copy.querySelectorAll("button").forEach((button) => button.replaceWith(...button.childNodes));
    return copy;
  });
}
