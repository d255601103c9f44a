
// One region: its curves, its fit, its trend and its life table.

const WIDEST_CHART = 700;
const positive = (values) => values.map((value) => (value > 0 ? value : null));
const known = (values) => [...values.keys()].filter((n) => values[n] !== null);
const tableRow = (tag, cells) => html("tr", {}, cells.map((cell, n) => html(tag, n ? { class: "number" } : {}, cell)));
const tableOf = (head, rows) =>
  html("table", {}, html("thead", {}, tableRow("th", head)), html("tbody", {}, rows.map((row) => tableRow("td", row))));
const marked = (text, table) => [text, " ", html("span", { class: "mark" }, table.mark)];

// The curves are packed to half a percent, so their values are given as approximate.
function roughly(value) {
  if ((value ?? null) === null) return "";
  return value ? `≈ ${value.toLocaleString(data.locale, { minimumSignificantDigits: 2, maximumSignificantDigits: 2 })}` : "0";
}

function drawn(chart, height) {
  const width = Math.min(WIDEST_CHART, byId("curves").clientWidth || WIDEST_CHART);
  return drawChart({ left: 62, ...chart }, width, Math.min(height, Math.round(0.85 * width)));
}

// A table in age groups has a step for each. Its q would leap wherever the width changes, so the chart is of m.
function groupChart(table, rates) {
  const firsts = known(rates);
  const spans = firsts.map((age, n) => [age, firsts[n + 1] ?? age + data.openWidth]);
  const steps = { x: spans.flat(), y: positive(firsts.flatMap((age) => [rates[age], rates[age]])) };
  const empty = { x: spans.map(([from, to]) => (from + to) / 2), y: firsts.map((age) => (rates[age] === 0 ? 0 : null)) };
  const lines = [
    { ...steps, label: words.final_qx, colour: COLOURS.total, style: "line", read: (at) => roughly(rates[span(at)[0]]) },
    { ...empty, label: words.no_deaths, colour: COLOURS.male, style: "rings", read: () => "" },
  ];
  const span = (at) => spans[empty.x.indexOf(at)];
  const ages = ([from, to]) => (from === firsts.at(-1) ? `${from}+` : ageSpan(from, to - 1));
  const heading = (at) => `${words.age} ${ages(span(at))}`;
  const x_label = say("age_last_step", { age: table.open_age });
  return drawn({ title: words.m_chart, x_label, log: true, lines, stops: empty.x, heading }, 390);
}

// Returns the lines of the deaths as they were reported: by single age, or with a level stretch for each age group.
function observedLines(curves) {
  const { crude_qx: crude, residual, group_width: widths } = curves;
  const ages = [...crude.keys()];
  const firsts = known(widths);
  const empty = { label: words.no_deaths, colour: COLOURS.male, style: "rings", read: () => "" };
  if (!firsts.length) {
    const dots = { x: ages, y: positive(crude), colour: COLOURS.male, style: "dots", size: 2.4 };
    return {
      crude: { ...dots, label: words.crude_qx, read: (age) => roughly(crude[age]) },
      empty: { ...empty, x: ages, y: crude.map((q) => (q === 0 ? 0 : null)) },
      residual: { x: ages, y: residual, colour: COLOURS.grey, style: "bars", read: (age) => number(residual[age], 1) },
    };
  }
  const last = (first) => first + widths[first] - 1;
  const read = (values, text) => (age) => {
    const first = firsts.find((each) => each <= age && age <= last(each));
    return first === undefined ? "" : `${text(values[first])} (${ageSpan(first, last(first))})`;
  };
  const middles = firsts.map((first) => (first + last(first)) / 2);
  const x = firsts.flatMap((first) => [Math.max(0, first - 0.4), last(first) + 0.4, last(first)]);
  const y = positive(firsts.flatMap((first) => [crude[first], crude[first], null]));
  const bars = { x: middles, y: firsts.map((first) => residual[first]), colour: COLOURS.grey, style: "bars" };
  return {
    crude: { x, y, label: words.crude_groups, colour: COLOURS.male, style: "line", read: read(crude, roughly) },
    empty: { ...empty, x: middles, y: firsts.map((first) => (crude[first] === 0 ? 0 : null)) },
    residual: { ...bars, read: read(residual, (value) => number(value, 1)) },
  };
}

function curveCharts(table, curves, rows) {
  const x = [...curves.qx.keys()];
  const fitted = known(curves.residual).length > 0;
  const { crude, empty, residual } = observedLines(curves);
  const curve = (label, values, colour, style) =>
    ({ label, x, y: positive(values), colour, style, read: (age) => roughly(values[age]) });
  const final = curve(words.final_qx, curves.qx, COLOURS.total, "line");
  if (rows) final.read = (age) => number(rows[age - parseInt(rows[0].age)].qx, data.lifeTables.decimals.qx);
  const lines = [
    crude,
    empty,
    curve(words.standard, curves.standard_qx, COLOURS.female, "dash"),
    ...(fitted ? [curve(words.fitted_qx, curves.fitted_qx, COLOURS.fit, "dash")] : []),
    final,
  ];
  const frame = { stops: known(curves.qx), heading: (age) => `${words.age} ${age}` };
  const x_label = table.open_age === null ? words.age : say("age_without_open", { age: table.open_age });
  const charts = [drawn({ ...frame, x_label, title: words.q_chart, log: true, lines }, 390)];
  if (fitted) {
    const sameAges = { x, y: x.map(() => null) }; // so that the two charts share their axis of age
    const title = known(curves.group_width).length ? words.residuals_groups : words.residuals;
    charts.push(drawn({ ...frame, x_label: words.age, title, include: [-2, 2], lines: [residual, sameAges] }, 160));
  }
  return charts;
}

// The trend of the chosen indicator beside the parent's, over the periods that are as long as the chosen one.
function trendOf(region) {
  const name = state.indicator;
  const end = (period) => Number(period.slice(-4));
  const length = (period) => end(period) - Number(period.slice(0, 4));
  const periods = data.periods.filter((period) => length(period) === length(state.period));
  const tablesOf = (place) =>
    periods.map((period) => place.tables.find((table) => table.sex === state.sex && table.period === period));
  const own = tablesOf(region);
  if (own.filter(Boolean).length < 2) return [];
  const parent = regionsByCode.get((own.find((table) => table && chosen(table)) ?? own.findLast(Boolean)).parent);
  const sides = [{ label: region.name, series: own, colour: COLOURS[state.sex], style: "line" }];
  if (parent) sides.push({ label: parent.name, series: tablesOf(parent), colour: COLOURS.fit, style: "dash" });

  const x = periods.map(end);
  const values = (series, side = "") => series.map((table) => table?.[name + side] ?? null);
  const figures = (table) => (table ? number(table[name], 2) + (limits(table, name) && ` (${limits(table, name)})`) : "");
  const bands = sides.map(({ series, colour }) => {
    const band = { x, y: values(series, "_lower"), upper: values(series, "_upper") };
    return { ...band, colour: `${colour}2a`, style: "band", read: () => "" };
  });
  const lines = sides.map(({ series, ...line }) => ({ ...line, x, y: values(series), read: (at) => figures(series[x.indexOf(at)]) }));
  const title = `${words[name]}, ${words[state.sex].toLowerCase()}`;
  const x_label = length(state.period) ? words.last_year : words.year;
  const chart = drawn({ title, x_label, lines: [...bands, ...lines], heading: (at) => periods[x.indexOf(at)] }, 260);
  const cell = (table) =>
    table ? [...marked(number(table[name], 2), table), html("div", { class: "aside" }, limits(table, name))] : "";
  const rows = periods.map((period, n) => [period, ...sides.map(({ series }) => cell(series[n]))]);
  const about = own.some((table) => table && limits(table, name)) ? say("trend_about", { interval: data.interval }) : "";
  const listed = tableOf([words.period, ...sides.map(({ label }) => label)], rows);
  return [chart, html("div", {}, listed, html("p", { class: "aside" }, about))];
}

function pairs(rows) {
  const given = rows.filter(([, value]) => value);
  const cells = given.map(([name, value]) => html("tr", {}, html("td", {}, name), html("td", { class: "number" }, value)));
  return html("table", {}, cells);
}

function factsOf(table) {
  const expectancy = (name) => [
    [words[name], marked(html("strong", {}, number(table[name], 2)), table)],
    [html("span", { class: "aside" }, data.interval), limits(table, name)],
  ];
  const closure = { closure: term("closure", table.closure), age: table.cut_age };
  const replaced = table.cut_age !== null && table.cut_age !== table.open_age;
  const facts = pairs([
    ...data.indicators.flatMap(expectancy),
    ...Object.entries(data.further).map(([name, decimals]) => [words[name], number(table[name], decimals)]),
    [words.person_years, number(table.person_years)],
    [words.method, term("method", table.method)],
    [words.basis, term("basis", table.basis)],
    [words.model, table.model],
    [words.standard, regionsByCode.get(table.standard.split("=")[0])?.name ?? table.standard],
    ["α", number(table.alpha, 3)],
    ["β", number(table.beta, 3)],
    [words.closure, table.closure && replaced ? say("closure_from", closure) : ""],
    [words.open_group, table.open_age === null ? "" : `${table.open_age}+`],
    [words.old_age_ratio, number(table.old_age_ratio, 2)],
  ]);
  return [html("h3", {}, table.place.name), facts];
}

function testsOf(table, pooled) {
  const failed = table.failed_tests.split(" ").filter(Boolean);
  const tests = data.tests.filter((name) => table[name] !== null).map((name) => {
    const p = table[name] < 0.001 ? `< ${number(0.001, 3)}` : number(table[name], 3);
    return [words[name], failed.includes(name) ? html("strong", {}, p) : p];
  });
  const heading = html("h3", {}, words.tests);
  if (!tests.length) return [heading, html("p", { class: "aside" }, words.no_tests)];
  const verdict = html("p", { id: "fit" }, failed.length ? words.fit_rejected : words.fit_accepted);
  const about = html("p", { class: "aside" }, pooled ? `${words.tests_on_groups} ` : "", words.tests_level);
  return [heading, verdict, pairs(tests), about];
}

function lifeTableParts(table, rows) {
  const columns = Object.entries(data.lifeTables.decimals);
  const names = columns.map(([name]) => name);
  const quoted = (text) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  const asText = (text) => (/^'*[-=+@\t\r]/.test(text) ? `'${text}` : text); // and not as a formula
  const keys = [table.place.code, table.sex, table.period];
  const lines = rows.map((row) => {
    const figures = columns.map(([name, places]) => row[name]?.toFixed(places) ?? "");
    return [...keys.map(asText), row.age, ...figures, table.mark, data.crosscheck].map(quoted);
  });
  const csv = [["region", "sex", "period", "age", ...names, "mark", "crosscheck"], ...lines, []].join("\n");
  const file = { href: `data:text/csv;charset=utf-8,${encodeURIComponent(csv)}`, download: `life_table_${keys.join("_")}.csv` };
  const open = state.table === "shown";
  const toggle = html("button", { id: "toggle", "aria-expanded": open }, open ? words.hide_table : words.show_table);
  toggle.onclick = () => change({ table: open ? "" : "shown" });
  const actions = html("p", { class: "controls screen" }, toggle, html("a", file, words.download_table));
  if (!open) return [actions];
  const cells = rows.map((row) => [row.age, ...columns.map(([name, places]) => number(row[name], places))]);
  const key = html("p", { class: "aside" }, names.map((name) => `${name}: ${words[name]}. `));
  return [actions, key, html("div", { class: "wide" }, tableOf([words.age, ...names], cells))];
}

let drawings = 0;

async function drawRegion() {
  const turn = ++drawings;
  const region = regionsByCode.get(state.region);
  const table = region.tables.find(chosen);
  const curves = table && table.position < data.curves.count ? await curvesOf(table) : null;
  const inGroups = curves && known(curves.mx).length > 0;
  const rows = curves && table.inFull !== undefined ? await lifeTableOf(table, inGroups) : null;
  if (turn !== drawings) return; // another was chosen meanwhile

  if (!curves) byId("curves").replaceChildren(html("p", {}, table ? words.no_curves : words.no_table));
  else byId("curves").replaceChildren(...(inGroups ? [groupChart(table, curves.mx)] : curveCharts(table, curves, rows)));
  const pooled = curves && known(curves.group_width).length > 0;
  byId("facts").replaceChildren(...(table ? [...factsOf(table), ...testsOf(table, pooled)] : []));
  byId("trend").replaceChildren(...trendOf(region));
  byId("trend-section").hidden = !byId("trend").children.length;

  const focused = document.activeElement.id === "toggle";
  const title = `${region.name}, ${words[state.sex].toLowerCase()}, ${state.period}`;
  byId("life-table-section").hidden = !table;
  byId("life-table-section").classList.toggle("screen", state.table !== "shown");
  byId("life-table-name").replaceChildren(...(table ? marked(title, table) : []));
  byId("life-table").replaceChildren(...(rows ? lifeTableParts(table, rows) : [html("p", {}, words.not_in_full)]));
  if (focused) byId("toggle")?.focus();
}
