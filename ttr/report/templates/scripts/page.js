// What both pages share: charts that fit the screen and the paper, and long or wide tables.
const PRINTED_WIDTH = 680, NARROW = 600;
const isTouched = matchMedia("(pointer: coarse)").matches;
const figures = new Map();  // By element: from its width to a plotly figure.
let isPrinting = false;

const byId = id => document.getElementById(id);
const escaped = text => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const counted = (count, things) => `${count.toLocaleString("en")} ${count === 1 ? things.slice(0, -1) : things}`;

// Texts become text nodes, so that no name is ever read as markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children) made.append(child);
  return made;
}

function fill(place, children) {
  place.replaceChildren();
  for (const child of children) place.append(child);
}

// A chart is drawn once it is near the screen, and plotly starts with the first. That takes a
// second or so, in which the text can already be read.
const nearby = new IntersectionObserver(entries => {
  for (const {target, isIntersecting} of entries) if (isIntersecting && !target.drawnWidth) draw(target);
}, {rootMargin: "300px"});

function show(place, figure) {
  figures.set(place, figure);
  if (place.drawnWidth) return draw(place);
  place.style.height = `${figure(place.clientWidth || PRINTED_WIDTH).layout.height}px`;
  nearby.observe(place);
}

function draw(place) {
  const width = place.drawnWidth = isPrinting ? PRINTED_WIDTH : place.clientWidth;
  if (!width) return;
  if (!window.Plotly) document.body.append(element("script", {text: byId("plotly").text}));
  const {data, layout, zooms} = figures.get(place)(width);
  const height = Math.min(layout.height, isPrinting ? 820 : Infinity);
  const usual = {
    margin: {t: 30, r: 14, b: 45, l: 50}, colorway: palette, font: {family: "system-ui, sans-serif"},
    legend: {orientation: "h", y: 1, yanchor: "bottom"},
    dragmode: isTouched || !zooms ? false : "zoom",  // A finger scrolls the page until it picks a tool.
  };
  const options = {
    displaylogo: false, displayModeBar: Boolean(zooms), showTips: false,
    modeBarButtons: [["pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
  };
  place.style.height = `${height}px`;
  Plotly.newPlot(place, data, {...usual, ...layout, width, height}, options);
}

// The map keeps its shape, and names its stops only where there is room.
function fitted(chart, width) {
  const figure = structuredClone(chart);
  if (chart.shape) {
    figure.layout.height = Math.round(Math.min(Math.max(width * chart.shape, 260) + 110, 760));
    if (width < NARROW) figure.data.at(-1).mode = "markers";
  }
  figure.layout.height ??= 320;
  return figure;
}

function foldLongTable(table) {
  const rows = [...table.tBodies[0].rows].slice(innerWidth < NARROW ? 6 : 16);
  if (rows.length < 4) return;
  const button = element("button", {className: "more on-screen"}, `Show ${rows.length} more rows`);
  const setHidden = hidden => { for (const row of rows) row.classList.toggle("folded", hidden); button.hidden = !hidden; };
  button.onclick = () => setHidden(false);
  setHidden(true);
  table.after(button);
}

for (const place of document.querySelectorAll("[data-chart]")) {
  show(place, width => fitted(charts[place.dataset.chart], width));
}
for (const table of document.querySelectorAll("table.wide")) {
  const headings = [...table.tHead.rows[0].cells].map(cell => cell.textContent.trim());
  for (const cell of table.querySelectorAll("td")) cell.dataset.heading = headings[cell.cellIndex];
}
document.querySelectorAll("table.long").forEach(foldLongTable);

function redraw() {
  for (const place of figures.keys()) {
    const width = place.clientWidth;
    if (isPrinting || (place.drawnWidth && width && width !== place.drawnWidth)) draw(place);
  }
}
addEventListener("resize", () => isPrinting || redraw());
document.addEventListener("toggle", () => isPrinting || redraw(), true);
addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  const setPrinting = value => {
    isPrinting = value;
    for (const fold of closed) fold.open = value;
    redraw();
  };
  setPrinting(true);
  addEventListener("afterprint", () => setPrinting(false), {once: true});
});
