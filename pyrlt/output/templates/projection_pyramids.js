
// The population pyramids of a projection.

// Returns the people as scenario x sex x year x age.
async function unpackPyramids({ pack, scale }) {
  const unscaled = (each) => (Array.isArray(each) ? each.map(unscaled) : each / scale);
  return unscaled(await unpackArray(pack));
}

// `people` and `base` are sex x age. Every pyramid of a region has the same scale, up to `most`.
function drawPyramid(title, people, base, most) {
  const [width, height, left, right, top, bottom] = [250, 270, 28, 232, 8, 246];
  const axis = linearAxis([-most, most], 5, { tight: true });
  const x = (value) => (left + axis.share(value) * (right - left)).toFixed(1);
  const y = (age) => (bottom - (age / people[0].length) * (bottom - top)).toFixed(1);
  const outline = (counts, side) =>
    `M${x(0)} ${y(0)}${counts.map((count, age) => `H${x(side * count)}V${y(age + 1)}`).join("")}H${x(0)}`;
  const marks = [0, 20, 40, 60, 80, 100].flatMap((age) => [
    svg("path", { d: `M${left} ${y(age)}H${right}`, stroke: COLOURS.rule }),
    label(left - 5, Number(y(age)) + 4, "end", String(age)),
  ]);
  marks.push(...axis.ticks.map((tick) => label(x(tick), bottom + 16, "middle", axis.label(Math.abs(tick)))));
  const lines = [];
  [["male", -1], ["female", 1]].forEach(([sex, side], s) => {
    marks.push(
      svg("path", { d: outline(people[s], side), fill: COLOURS[sex], opacity: 0.62 }),
      svg("path", { d: outline(base[s], side), fill: "none", stroke: COLOURS.total, "stroke-width": 0.8 }),
      label(x(side * most), top + 16, side < 0 ? "start" : "end", words[sex]),
    );
    const read = (counts) => (age) => `≈ ${number(counts[age], most < 100 ? 1 : 0)}`;
    lines.push({ label: words[sex], read: read(people[s]) });
    if (people[s] !== base[s]) lines.push({ label: `${words[sex]}, ${data.years[0]}`, read: read(base[s]) });
  });
  const stops = [...people[0].keys()];
  const heading = (age) => `${words.age} ${age}${age === stops.at(-1) ? "+" : ""}`;
  const chart = { lines, stops, heading, upright: true };
  return withReadout(figure(title, width, height, marks), chart, (age) => y(age + 0.5), left, right);
}

function drawPyramids(people, year) {
  const most = people.flat(3).reduce((a, b) => Math.max(a, b), 1);
  const drawn = data.variants.map(([name], n) => {
    const inYear = (index) => people[n].map((years) => years[index]);
    return drawPyramid(`${name}, ${data.years[year]}`, inYear(year), inYear(0), most);
  });
  byId("pyramids").replaceChildren(...drawn);
}
