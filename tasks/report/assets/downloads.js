// The numbers behind each chart and table, as a table on the page and as CSV.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// A group of buttons or links is one stop for Tab, and the arrow keys move within it.
function moveByArrows(group, selector, back, forward) {
  const enter = (item) => group.querySelectorAll(selector).forEach((other) => (other.tabIndex = other === item ? 0 : -1));
  enter(group.querySelector(selector));
  group.addEventListener("keydown", (event) => {
    const items = [...group.querySelectorAll(selector)], step = { [back]: -1, [forward]: 1 }[event.key];
    const next = step && items[items.indexOf(event.target) + step];
    if (!next) return;
    event.preventDefault();
    enter(next);
    next.focus();
  });
}

function toolbar(name, actions) {
  const buttons = Object.entries(actions).map(([label, act]) => element("button", { onclick: (event) => act(event.target) }, label));
  const bar = element("div", { className: "tools", role: "toolbar", ariaLabel: name }, ...buttons);
  moveByArrows(bar, "button", "ArrowLeft", "ArrowRight");
  return bar;
}

function fileName(place, name) {
  const owners = [place.closest(".study")?.dataset.study, place.closest(".panel")?.dataset.scenario];
  return [...owners, name].filter(Boolean).join(" ").replace(/[^\p{L}\p{N}.=]+/gu, "-").slice(0, 180);
}

function downloadCsv(name, [header, ...rows]) {
  // A spreadsheet would run text that starts like a formula. The apostrophe keeps it text.
  const cell = (value) =>
    typeof value === "string" ? `"${value.replace(/^(?=\s*[=+\-@]|[\t\r])/, "'").replaceAll('"', '""')}"` : (value ?? "");
  const lines = [header.map(asFraction), ...rows].map((row) => `${row.map(cell).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob(["\ufeff", ...lines], { type: "text/csv" }));
  element("a", { href, download: `${name}.csv` }).click();
}

// What the page shows as 25% is kept as 0.25.
const asFraction = (label) => label.replace("(%)", "(fraction)");

function valueOf(cell) {
  const items = [...cell.querySelectorAll("li")].map((item) => item.textContent);
  const text = cell.dataset.value ?? (items.join(" ") || cell.textContent.trim());
  if (cell.matches("th, .text, .prose, dd:not([data-value])")) return text;
  const number = Number(text.replaceAll(",", ""));
  return text === "–" ? null : Number.isFinite(number) ? number : text;
}

function tableRows(holder) {
  if (holder.matches(".table")) return [...holder.querySelectorAll("tr")].map((row) => [...row.cells].map(valueOf));
  const unit = (dd) => (dd.dataset.unit ? ` (${dd.dataset.unit})` : "");
  const pairs = [...holder.children].map(({ dataset: { part }, children: [dt, dd] }) =>
    [asFraction((part ? `${part}: ` : "") + dt.textContent + unit(dd)), valueOf(dd)]);
  return [["Name", "Value"], ...pairs];
}

// A record for each point of a chart: its series, its place along the chart, its value, and what else it shows.
function pointsOf({ data, layout }) {
  const plain = (value) => (typeof value === "string" ? unescaped(value) : value);
  const title = (axis, otherwise) => plain(axis?.title?.text ?? otherwise).replace(", log scale", "");
  return data.filter((mark) => mark.meta !== "backdrop").flatMap((mark) => {
    const [along, across] = mark.orientation === "h" ? ["y", "x"] : ["x", "y"];
    const placeTitle = title(layout[`${along}axis`], "Name");
    const valueTitle = title(layout[mark.yaxis === "y2" ? "yaxis2" : `${across}axis`], "Name");
    const shares = mark.z ?? mark.customdata;
    const notes = mark.type === "bar" && mark.meta !== "labelled" ? [] : [mark.text, mark.hovertext];
    return mark[along].slice(0, mark.meta === "steps" ? -1 : undefined).map((place, at) => ({
      series: plain(mark.name), placeTitle, valueTitle, place: plain(place),
      value: mark.base ? mark.base + mark[across][at] : plain(mark[across][at]),
      label: notes.map((note) => plain(Array.isArray(note) ? note[at] : note)).filter(Boolean).join(": "),
      share: shares?.[at], shareTitle: title(mark.marker?.colorbar, `${plain(mark.name)} (%)`),
    })).filter((point) => point.place !== null);
  });
}

// A column for each series if they share their places, as hours or years. Otherwise a row for each point.
function chartRows(plot, everyChoice) {
  const menu = menuOf(plot), figure = figureOf(plot);
  // A menu of weeks or portfolios is downloaded whole. One of different measures has different axes.
  const whole = everyChoice && menu && figure.choices.every((choice) => !Object.keys(choice.layout).length);
  const points = (whole ? [...menu.options] : [null]).flatMap((option) =>
    pointsOf(unpack(specOf(plot, option?.index))).map((point) => ({ ...point, lead: option ? [option.text] : [] })));
  if (!points.length) return [["No values"]];
  const lead = whole ? [menu.previousElementSibling.textContent] : [], { placeTitle, valueTitle, shareTitle } = points[0];
  const extras = Object.entries({ label: "Label", share: shareTitle }).filter(([key]) => points.some((point) => point[key]));
  const columns = new Set(), rows = new Map();
  const fits = !extras.length && points.every((point) => {
    const place = [...point.lead, point.place], key = JSON.stringify(place);
    const column = point.valueTitle.startsWith(point.series) ? point.valueTitle : `${point.series}: ${point.valueTitle}`;
    if (!rows.has(key)) rows.set(key, { place, values: new Map() });
    columns.add(column);
    return !rows.get(key).values.has(column) && rows.get(key).values.set(column, point.value);
  });
  if (fits) {
    const body = [...rows.values()].map(({ place, values }) => [...place, ...[...columns].map((column) => values.get(column))]);
    return [[...lead, placeTitle, ...columns], ...body];
  }
  const series = (point) => (point.valueTitle === valueTitle ? point.series : `${point.series}: ${point.valueTitle}`);
  return [
    [...lead, "Series", placeTitle, valueTitle, ...extras.map(([, label]) => label)],
    ...points.map((point) => [...point.lead, series(point), point.place, point.value, ...extras.map(([key]) => point[key])]),
  ];
}

function showValues(plot) {
  const [header, ...rows] = chartRows(plot, false);
  const shown = (value) => value?.toLocaleString("en", { maximumSignificantDigits: 12, useGrouping: "min2" }) ?? "";
  const head = element("tr", {}, ...header.map((label) => element("th", { className: "number" }, asFraction(label))));
  const body = element("tbody");
  for (const row of rows) body.append(element("tr", {}, ...row.map((value) => element("td", {}, shown(value)))));
  plot.parentNode.querySelector(".table").replaceChildren(element("table", {}, element("thead", {}, head), body));
}

function addChartTools(plot) {
  const name = plot.parentNode.querySelector("h4").firstChild.data.trim(), sql = plot.parentNode.querySelector("pre");
  const values = element("div", { className: "table", hidden: true, tabIndex: 0 });
  const toggle = (button, part) => (button.ariaExpanded = !(part.hidden = !part.hidden));
  const actions = {
    Values: (button) => toggle(button, values) && showValues(plot),
    CSV: () => downloadCsv(fileName(plot, name), chartRows(plot, true)),
    Picture: () => Plotly.downloadImage(plot, { filename: fileName(plot, name), width: null, height: null, scale: 2 }),
    ...(sql && { SQL: (button) => toggle(button, sql) }),
  };
  Object.assign(plot, { role: "img", ariaLabel: name });
  plot.after(toolbar(name, actions), values);
}

function addTools(root) {
  root.querySelectorAll(".plot:not([role])").forEach(addChartTools);
  for (const holder of root.querySelectorAll("[data-name]")) {
    const { name } = holder.dataset, save = () => downloadCsv(fileName(holder, name), tableRows(holder));
    if (!holder.nextElementSibling?.matches(".tools")) holder.after(toolbar(name, { CSV: save }));
  }
}
