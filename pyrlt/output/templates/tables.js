
// The view of the life-table report, and its controls.

const LONGEST_MENU = 500; // with more regions, the menu has those that the ranking shows

const regionOption = ({ code, name }) => [code, nameAndCode(name, code)];
const chosen = (table) => table.sex === state.sex && table.period === state.period;

function offerRegions(ranked) {
  const few = regions.length <= LONGEST_MENU;
  const offered = few ? regions : new Set([regionsByCode.get(state.region), ...ranked.map((table) => table.place)]);
  offer(byId("region"), Array.from(offered, regionOption), state.region);
}

// A crude table has no fit to show, so the page opens on the first region that has one.
const opening = tables.filter(({ sex, period }) => sex === data.sexes[0] && period === data.periods.at(-1));
const openingRegion = (opening.find((table) => table.model) ?? opening[0] ?? tables[0]).place;
const fields = {
  region: { initial: openingRegion.code, options: regions.map(regionOption), ownMenu: true },
  sex: { initial: data.sexes[0], options: data.sexes.map((sex) => [sex, words[sex]]) },
  period: { initial: data.periods.at(-1), options: data.periods.map((period) => [period, period]) },
  indicator: { initial: data.indicators[0], options: data.indicators.map((name) => [name, words[name]]) },
  find: { initial: "" },
  table: { initial: "" },
};
const { view: state, change, start } = addressedView(fields, () => {
  drawRanking();
  drawRegion();
});
start();
onWidthChange(byId("curves"), drawRegion);
