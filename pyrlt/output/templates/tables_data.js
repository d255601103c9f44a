
// The regions and their tables, and the unpacking of what output/report/packing.py packed.

const regions = data.regions.map(([code, name, level]) => ({ code, name, level, tables: [] }));
const tables = data.numbers.region.map((_, position) => {
  const table = { position };
  for (const name in data.numbers) table[name] = data.numbers[name][position];
  for (const name in data.labels) table[name] = data.labels[name].distinct[data.labels[name].of[position]];
  table.place = regions[table.region];
  table.place.tables.push(table);
  return table;
});
const regionsByCode = new Map(regions.map((region) => [region.code, region]));
data.lifeTables.positions.forEach((position, n) => (tables[position].inFull = n));

const parentOf = (table) =>
  regionsByCode.get(table.parent)?.tables.find(({ sex, period }) => sex === table.sex && period === table.period);
const limits = (table, name) =>
  table[`${name}_lower`] === null ? "" : `${number(table[`${name}_lower`], 2)}–${number(table[`${name}_upper`], 2)}`;

// Returns the whole numbers of the nth table of a store, as an array by age for each name.
async function unpackTable({ perPack, packs }, n, names) {
  const columns = (await unpackArray(packs[Math.floor(n / perPack)]))[n % perPack];
  return names.map((name, c) => [name, columns[c]]);
}

async function curvesOf(table) {
  const { scales, linear } = data.curves;
  const value = (name, code) => {
    if (code === -32768) return null;
    if (linear.includes(name)) return code / scales[name];
    return code === -32767 ? 0 : Math.exp(code / scales[name]);
  };
  const stored = await unpackTable(data.curves, table.position, Object.keys(scales));
  return Object.fromEntries(stored.map(([name, codes]) => [name, codes.map((code) => value(name, code))]));
}

const ageSpan = (first, last) => (first === last ? String(first) : `${first}-${last}`);

// Returns the rows of a life table, each with its `age` as text and its figures by column.
async function lifeTableOf(table, inGroups) {
  const { decimals, firstAges } = data.lifeTables;
  const rows = [];
  for (const [name, codes] of await unpackTable(data.lifeTables, table.inFull, Object.keys(decimals))) {
    codes.forEach((code, n) => {
      (rows[n] ??= {})[name] = code ? (code - 1) / 10 ** decimals[name] : null;
    });
  }
  const own = rows.map((row, n) => [inGroups ? firstAges[n] : n, row]).filter(([, row]) => row.lx !== null);
  return own.map(([first, row], place) => {
    const next = own[place + 1]?.[0];
    const open = next === undefined && (inGroups || first === table.open_age);
    return { age: open ? `${first}+` : ageSpan(first, inGroups ? next - 1 : first), ...row };
  });
}
