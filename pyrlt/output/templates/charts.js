"use strict";
// Users' text only ever becomes a text node, never markup.

const data = JSON.parse(document.getElementById("data").textContent);
const words = data.words;
const COLOURS = { male: "#2f6db3", female: "#cf6a1d", total: "#1f3a5f", fit: "#1f8a78", grey: "#7d8793", rule: "#e6eaee" };

const byId = (id) => document.getElementById(id);
const say = (key, values = {}) => words[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
const nameAndCode = (name, code) => (name === code ? name : `${name} (${code})`);
const term = (kind, name) => words[`${kind}_${name}`] ?? name;

function number(value, decimals = 0) {
  if (value === null) return "";
  return value.toLocaleString(data.locale, { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat()) element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function offer(select, options, chosen) {
  select.replaceChildren(...options.map(([value, text]) => html("option", { value }, text)));
  select.value = chosen;
}

function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

// Undoes packed_array, and returns nested arrays.
async function unpackArray({ type, shape, steps }) {
  const values = new window[type](await unpack(steps).arrayBuffer());
  for (let n = 1; n < values.length; n++) values[n] += values[n - 1];
  let next = 0;
  const nested = ([length, ...inner]) => Array.from({ length }, () => (inner.length ? nested(inner) : values[next++]));
  return nested(shape);
}

// An axis has its ticks, their labels, and `share`, which places a value between 0 and 1.

function linearAxis(values, count, { whole = false, tight = false } = {}) {
  let low = values.reduce((a, b) => Math.min(a, b), Infinity);
  let high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!values.length) [low, high] = [0, 1];
  if (high - low < 1e-9 * Math.max(1, Math.abs(high))) {
    const margin = whole ? 1 : Math.abs(high) / 20 || 1;
    [low, high] = [low - margin, high + margin];
  }
  const rough = Math.max((high - low) / count, whole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  if (!tight) [low, high] = [Math.floor(low / step) * step, Math.ceil(high / step) * step];
  const ticks = [];
  for (let n = Math.ceil(low / step - 1e-6); n <= high / step + 1e-6; n++) ticks.push(n * step + 0);
  const decimals = Math.max(0, Math.ceil(-Math.log10(step) - 1e-6));
  const label = whole ? String : (tick) => number(tick, decimals);
  return { ticks, label, share: (value) => (value - low) / (high - low) };
}

function logAxis(values) {
  const low = Math.max(-8, Math.floor(Math.log10(Math.min(0.1, ...values.filter((value) => value > 0)))));
  const high = Math.ceil(Math.log10(Math.max(1, ...values))); // a rate can pass 1
  const ticks = Array.from({ length: 1 + high - low }, (_, n) => 10 ** (low + n));
  const label = (tick) => number(tick, Math.max(0, Math.round(-Math.log10(tick))));
  return { ticks, label, share: (value) => Math.max(0, (Math.log10(value) - low) / (high - low)) };
}

function stroke(line) {
  if (line.style === "band") return { fill: "none", stroke: line.colour, "stroke-width": 8 };
  const dashes = line.style === "dash" ? { "stroke-dasharray": "5 3", "stroke-width": 1.4 } : {};
  return { fill: "none", stroke: line.colour, "stroke-width": 1.9, "stroke-linejoin": "round", ...dashes };
}

function dot(line, cx, cy) {
  const paint = line.style === "rings" ? { fill: "#fff", stroke: line.colour } : { fill: line.colour, opacity: 0.6 };
  return svg("circle", { cx, cy, r: line.size ?? 1.7, ...paint });
}

function drawLine(line, x, y) {
  const points = line.x.map((at, n) => (line.y[n] === null ? null : [x(at), y(line.y[n])]));
  const known = points.filter(Boolean);
  if (line.style === "band") {
    const back = line.x.flatMap((at, n) => (points[n] ? [[x(at), y(line.upper[n])]] : [])).reverse();
    const d = `M${[...known, ...back].map((point) => point.join(" ")).join("L")}`;
    return [svg("path", { d, class: "band", ...(known.length > 1 ? { fill: line.colour } : stroke(line)) })];
  }
  if (line.style === "cloud") {
    const d = known.map(([px, py]) => `M${px} ${py}h0`).join("");
    return [svg("path", { d, stroke: line.colour, "stroke-width": 1.5, "stroke-linecap": "round", opacity: 0.6 })];
  }
  if (line.style === "bars") {
    const d = known.map(([px, py]) => `M${px} ${y(0)}V${py}`).join("");
    return [svg("path", { d, stroke: line.colour, "stroke-width": 3 })];
  }
  if (line.style === "dots" || line.style === "rings" || known.length === 1) {
    return known.map((point) => dot(line, ...point));
  }
  const d = points.map((point, n) => (point ? `${points[n - 1] ? "L" : "M"}${point.join(" ")}` : "")).join("");
  return [svg("path", { d, ...stroke(line) })];
}

function keyOf(lines) {
  const entries = lines.filter((line) => line.label).map((line) => {
    const dotted = line.style === "dots" || line.style === "rings";
    const sample = dotted ? dot(line, 9, 4) : svg("path", { d: "M0 4H18", ...stroke(line) });
    return html("span", {}, svg("svg", { viewBox: "0 0 18 8" }, sample), line.label);
  });
  return html("div", { class: "key" }, entries);
}

function figure(title, width, height, marks, key = []) {
  const picture = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title }, marks);
  return html("figure", {}, html("figcaption", {}, title), key, picture);
}

const label = (x, y, anchor, text) => svg("text", { x, y, "text-anchor": anchor }, text);

// A chart is { title, x_label, log, lines: [{ label, x, y, colour, style }] }, and may name values to `include`.
// A line of the style "band" runs from y up to its `upper`.
function drawChart(chart, width = 340, height = 215) {
  const lines = chart.lines.filter((line) => line.y.some((value) => value !== null));
  const ys = [...lines.flatMap((line) => line.y.concat(line.upper || [])), ...(chart.include ?? [])].filter(
    (value) => value !== null,
  );
  const across = linearAxis(chart.lines.flatMap((line) => line.x), width / 55, { whole: true, tight: true });
  const up = chart.log ? logAxis(ys) : linearAxis(ys, Math.max(4, height / 40));
  const left = chart.left ?? 10 + 6.2 * Math.max(...up.ticks.map((tick) => up.label(tick).length));
  const [right, top, bottom] = [width - 14, 8, height - 34];
  const x = (value) => (left + across.share(value) * (right - left)).toFixed(1);
  const y = (value) => (bottom - up.share(value) * (bottom - top)).toFixed(1);
  const marks = [
    ...up.ticks.flatMap((tick) => [
      svg("path", { d: `M${left} ${y(tick)}H${right}`, stroke: tick === 0 ? COLOURS.grey : COLOURS.rule }),
      label(left - 6, Number(y(tick)) + 4, "end", up.label(tick)),
    ]),
    ...across.ticks.map((tick) => label(x(tick), bottom + 16, "middle", across.label(tick))),
    label((left + right) / 2, height - 3, "middle", chart.x_label),
    ...lines.flatMap((line) => drawLine(line, x, y)),
  ];
  return withReadout(figure(chart.title, width, height, marks, keyOf(lines)), chart, x, top, bottom);
}
