
// The view of the projection report: one region, in one year.

const WIDEST_CHART = 690;
const BAND_LIMITS = [[3, 4], [1, 2]]; // the rows of a quantity's limits that give its bands, 95% and 80%

const flagOf = (text) => (text ? [" ", html("span", { class: "flag" }, text)] : []);
const tableRow = ([title, ...cells]) =>
  html("tr", {}, html("td", {}, title), cells.map((cell) => html("td", { class: "number" }, cell || "–")));

function flagged(chart, flag) {
  chart.firstElementChild.append(...flagOf(flag));
  return chart;
}

// The lines are only exact enough to draw, so the readout takes the figures of the tables.
function pathChart({ chart, title, flag, figures, observed, limits }) {
  const bands = limits.length ? BAND_LIMITS.map((rows) => rows.map((row) => limits[row])) : [];
  const series = [...bands, ...figures.map((row) => [row])];
  const read = (rows) => (year) => rows.map((row) => row[data.years.indexOf(year)]).filter(Boolean).join(" – ");
  const readPast = (line) => (year) => observed[line.x.indexOf(year)] ?? ""; // its line comes after the others
  const lines = chart.lines.map((line, n) => ({ ...line, read: n < series.length ? read(series[n]) : readPast(line) }));
  const heading = (year) => (title === chart.title ? String(year) : `${title}, ${year}`);
  return flagged(drawChart({ ...chart, lines, heading }), flag);
}

function drawAssumptions(assumptions) {
  const parts = Object.entries(assumptions).map(([component, [, lines]]) => {
    const list = html("ul", {}, lines.map((line) => html("li", {}, line)));
    return html("div", { class: "notes" }, html("h3", {}, words[component]), list);
  });
  byId("assumed").replaceChildren(...parts);
  byId("assumptions").hidden = !parts.length;
}

function drawFertility({ fertility, assumptions }) {
  byId("fertility-section").hidden = !fertility.length;
  const width = Math.min(WIDEST_CHART, byId("fertility").clientWidth || WIDEST_CHART);
  const charts = fertility.map((chart) => flagged(drawChart(chart, width, 260), assumptions.fertility?.[0]));
  byId("fertility").replaceChildren(...charts);
}

function drawRegion(region) {
  for (const place of document.querySelectorAll(".place")) {
    place.replaceChildren(region.name, " ", html("span", { class: "mark" }, region.mark));
  }
  drawAssumptions(region.assumptions);
  byId("paths").replaceChildren(...region.quantities.map(pathChart));
  drawFertility(region);
  if (!byId("backtest")) return;
  byId("errors").replaceChildren(...region.backtest.map(tableRow));
  byId("tested").hidden = !region.backtest.length;
  byId("untested").hidden = region.backtest.length > 0;
}

function drawYear(region, year) {
  const index = data.years.indexOf(year);
  const rows = (part) =>
    region.quantities
      .filter((quantity) => quantity[part].length)
      .map(({ title, flag, [part]: series }) => tableRow([[title, ...flagOf(flag)], ...series.map((row) => row[index])]));
  for (const heading of document.querySelectorAll("th.year")) heading.textContent = year;
  byId("figures").replaceChildren(...rows("figures"));
  byId("limits")?.replaceChildren(...rows("limits"));
  if (region.people) drawPyramids(region.people, index);
}

async function unpackRegion(code) {
  const n = data.regions.findIndex(([each]) => each === code);
  const [, name, mark] = data.regions[n];
  const people = data.pyramids[n] && (await unpackPyramids(data.pyramids[n]));
  return { code, name, mark, people, ...(await unpack(data.packs[n]).json()) };
}

let shown = null;
async function draw() {
  if (shown?.code !== state.region) {
    const region = await unpackRegion(state.region);
    if (region.code !== state.region) return; // another was chosen meanwhile
    shown = region;
    drawRegion(shown);
  }
  drawYear(shown, Number(state.year));
}

const fields = {
  region: { initial: data.regions[0][0], options: data.regions.map(([code, name]) => [code, nameAndCode(name, code)]) },
  year: { initial: String(data.years.at(-1)), options: data.years.map((year) => [String(year), String(year)]) },
};
const { view: state, start } = addressedView(fields, draw);
start();
onWidthChange(document.body, () => shown && drawFertility(shown));
byId("parameters")?.replaceChildren(...data.parameters.map((chart) => drawChart(chart)));
unpack(data.residuals)
  .json()
  .then((charts) => byId("residuals")?.replaceChildren(...charts.map((chart) => drawChart(chart))));
