"""The projection beside what was observed: its first year against the base year, and the back-test."""

from functools import cache

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion
from pyrlt.engines.identity import Label, of_regions, of_sexes, of_years
from pyrlt.languages import Message
from pyrlt.projection.closing import Closed, close, tabulate
from pyrlt.projection.context import Arguments, Context, Frames, long_frame
from pyrlt.projection.open_ages import observe_all_ages
from pyrlt.projection.past_mortality import past_mortality
from pyrlt.projection.scope import FLOWS
from pyrlt.projection.variability import past_years

JUMP, BEYOND_CHANCE = 0.05, 3  # a share, and standard deviations of a Poisson count on top of it
MIGRANTS = dict(zip(("immigrants", "emigrants"), FLOWS, strict=True))
EVENTS = ["births", "deaths", *MIGRANTS]
SERIES, COMPARED = ["indicator", "region", "sex"], ["observed", "projected", "lower", "upper"]


def observed_total(view: Completion, quantity: str, region: str, year: int) -> float:
    """Returns the count of both sexes, missing if it was not observed. A population is at the end of the year."""
    if quantity == "births" and not np.isnan(births := view.births(region, "total", year).count):
        return births
    table = {"births": "births_by_age", **MIGRANTS}.get(quantity, quantity)
    year += quantity == "population"
    if table not in view.dataset.counts or not view.covers(table, region, "total", year):
        return np.nan
    return float(view.schedule(table, region, "total", year).counts.sum())


def _reference_scenario(context: Context) -> str:
    return "central" if "central" in context.scope.scenarios else next(iter(context.scope.scenarios))


def _shock_fades(context: Context) -> bool:
    """Tells whether the base year is one of a shock that the model lets pass, so that deaths are meant to fall."""
    converges = context.settings.mortality.model == "convergent"
    return converges and context.scope.base in past_mortality(context, past_years(context)).shocks


def compare_first_year(context: Context, components: pd.DataFrame) -> pd.DataFrame:
    """Sets the first projected year's events beside the base year's, and warns of jumps."""
    scope, view, scenario = context.scope, context.aside().view, _reference_scenario(context)
    first = components[(components["scenario"] == scenario) & (components["year"] == scope.base + 1)]
    sums = first.groupby("region")[[*EVENTS, "internal"]].sum()
    as_observed = scope.scenarios[scenario].migration != "none" and context.settings.migration.source == "flows"
    rows, fading = [], cache(lambda: _shock_fades(context))
    observed = np.array(
        [[observed_total(view, event, region, scope.base) for event in EVENTS] for region in scope.published]
    )
    projected = sums.loc[list(scope.published), EVENTS].to_numpy()
    values: Arguments = dict(
        zip(COMPARED, (observed[..., None], projected[..., None], [np.nan], [np.nan]), strict=True)
    )
    changes = context.run.require_by_position(
        "forecast_errors", (of_regions(scope.published), EVENTS), [scope.base + 1], **values
    )["change"][..., 0]
    for region, counts, by_event in zip(scope.published, observed, changes.tolist(), strict=True):
        before, after = dict(zip(EVENTS, counts, strict=True)), sums.loc[region].to_dict()
        for event, change in zip(EVENTS, by_event, strict=True):
            rows.append((scenario, region, event, before[event], after[event], change))
            chance = BEYOND_CHANCE * np.sqrt(max(before[event], after[event]))
            jumps = abs(after[event] - before[event]) > JUMP * before[event] + chance
            foreseen = jumps and event == "deaths" and change < 0 and fading()
            if jumps and np.isfinite(change) and not foreseen and (as_observed or event not in MIGRANTS):
                # Regions share one text, so that their warnings are shown as one.
                key, size = ("first-year-jump", change) if region == scope.nation else ("first-year-jump.region", JUMP)
                message = Message(
                    key, events=Message(f"projected.{event}"), size=size, base=scope.base, year=scope.base + 1
                )
                context.note_log.add("warning", message, region)
        growth = observed_total(view, "population", region, scope.base) - observed_total(
            view, "population", region, scope.base - 1
        )
        net_before = growth - before["births"] + before["deaths"]
        net = after["immigrants"] - after["emigrants"] + after["internal"]
        rows.append((scenario, region, "net_migration", net_before, net, np.nan))
        if region in scope.regions and net_before * net < 0:
            key = f"net-migration-sign.{context.settings.migration.internal}"
            context.note_log.add("warning", Message(key, base=scope.base), region)
    return pd.DataFrame(rows, columns=["scenario", "region", "quantity", "observed", "projected", "change"])


def back_test(context: Context, life_expectancy: pd.DataFrame | None, indicators: pd.DataFrame | None) -> Frames:
    """Compares the projected years with those observed since. Returns no frames if there are none."""
    aside, scope = context.aside(), context.scope
    last = max(counts.years[-1] for counts in context.view.dataset.counts.values())
    years = list(range(scope.base + 1, min(scope.to, last) + 1))
    if not years or life_expectancy is None:
        return {}
    parts = [_expectancies(aside, years, life_expectancy)]
    parts += [] if indicators is None else [_counts(aside, years, indicators)]
    frame = pd.concat(parts, ignore_index=True)[[*SERIES, "year", *COMPARED]]  # each series has a row for every year
    if frame["observed"].isna().all():
        return {}
    series = frame[SERIES].iloc[:: len(years)]
    values: Arguments = {name: frame[name].to_numpy().reshape(-1, len(years)) for name in COMPARED}
    labels = [Label(" ".join(map(str, row.values())), row["region"], row["sex"]) for row in series.to_dict("records")]
    found = context.run.require_by_position("forecast_errors", (labels,), years, **values)
    frame.insert(frame.columns.get_loc("lower"), "error", found["error"].ravel())
    frame["within_limits"] = pd.array(found["within_limits"].ravel(), dtype="boolean")
    summary = series.assign(**{name: found[name] for name in ("years", "mean_error", "mean_abs_error", "limits_held")})
    if rules := dict.fromkeys(note.kind for note in aside.note_log.notes if note.level == "completion"):
        context.note_log.add("info", Message("back-test", rules=list(rules)))
    summary = summary[summary["years"] > 0].astype({"years": int})
    return {"backtest": frame.dropna(subset="observed"), "backtest_summary": summary}


def _with_limits(
    projected: pd.DataFrame, column: str, central: str, outer: set[str], indicators: list[str]
) -> pd.DataFrame:
    """Returns the central values and their limits. `column` names the variants; limits need both `outer` ones."""
    keys = [key for key in ("region", "sex", "year") if key in projected]
    long = projected.melt([column, *keys], indicators, "indicator")
    wide = long.pivot(index=["indicator", *keys], columns=column, values="value")
    wide = wide.reindex(columns=sorted({central, *outer}))
    limits = {"lower": wide.min(axis=1, skipna=False), "upper": wide.max(axis=1, skipna=False)}
    return pd.DataFrame({"projected": wide[central], **limits}).dropna(subset="projected").reset_index()


def _expectancies(context: Context, years: list[int], projected: pd.DataFrame) -> pd.DataFrame:
    """Sets e0 and e65 beside those of observed tables, made as the fitted ones were and closed as the projected."""
    scope = context.scope
    with_tables = set(projected["region"].unique())
    published = [code for code in scope.published if code in with_tables]
    regions = list(dict.fromkeys([scope.nation, *published]))
    surface = observe_all_ages(context, regions, years)
    axes = (of_regions(regions, "observed {}"), of_sexes(scope.sexes))
    nation_q = np.where(surface.q[:1] < 1, surface.q[:1], np.nan)[..., :TOP]
    tables = close(context, axes, years, surface.q, surface.initial, surface.a0, nation_q)
    closed = ~np.isnan(tables.q).any(axis=-1, keepdims=True)
    ex = tabulate(context, (*axes, of_years(years)), Closed(np.where(closed, tables.q, 1.0), tables.ax))["ex"]
    ex = np.where(closed, ex, np.nan)
    keys = {"indicator": ["e0", "e65"], "region": regions, "sex": scope.sexes, "year": years}
    observed = long_frame(keys, observed=np.stack([ex[..., 0], ex[..., 65]]))
    limits = _with_limits(projected, "hypothesis", "central", {"pessimistic", "optimistic"}, ["e0", "e65"])
    return observed[observed["region"].isin(scope.published)].merge(limits)


def _counts(context: Context, years: list[int], projected: pd.DataFrame) -> pd.DataFrame:
    indicators = ["population", "births", "deaths"]
    observed = long_frame({"indicator": indicators, "region": context.scope.published, "year": years})
    observed["observed"] = [observed_total(context.view, *row) for row in observed.itertuples(index=False)]
    central = _reference_scenario(context)
    limits = _with_limits(projected, "scenario", central, {"low", "high"}, indicators)
    return observed.merge(limits).assign(sex="total")
