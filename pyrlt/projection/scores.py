"""The back-test: a projection's figures beside the observed ones, and the measures of its errors."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.languages import Message
from pyrlt.methods.indicators import backtested
from pyrlt.projection.context import Context, Frames
from pyrlt.projection.observed import observed_expectancies, observed_population, reference_scenario
from pyrlt.projection.scope import Scope

SERIES = ["indicator", "region", "sex"]
OUTER = {"outer": ("low", "high")}  # a kind of limits, with the columns of its ends
MEASURES = ["mean_error", "mean_abs_error", "relative_error"]


def projected_figures(frames: Frames, scope: Scope) -> pd.DataFrame:
    """Returns the central figures, with the outer hypotheses or scenarios as `low` and `high` if both were run."""
    hypotheses, scenarios = ["central", "pessimistic", "optimistic"], [reference_scenario(scope), "low", "high"]
    parts = [_with_limits(frames["life_expectancy"], "hypothesis", hypotheses, backtested("life_table"))]
    if "indicators" in frames:
        totals = frames["indicators"].assign(sex="total")
        parts.append(_with_limits(totals, "scenario", scenarios, backtested("population")))
    return pd.concat(parts).dropna(subset="projected").reset_index()


def _with_limits(frame: pd.DataFrame, key: str, variants: list[str], indicators: list[str]) -> pd.DataFrame:
    long = frame.melt([key, "region", "sex", "year"], indicators, "indicator")
    wide = long.pivot(index=[*SERIES, "year"], columns=key, values="value").reindex(columns=variants)
    ends = {"low": wide.min(axis=1, skipna=False), "high": wide.max(axis=1, skipna=False)}
    return pd.DataFrame({"projected": wide.iloc[:, 0], **ends})


def score(
    run: Runner,
    cases: pd.DataFrame,
    keys: list[str],
    limits: Mapping[str, tuple[str, str]],
    years: Sequence[int] | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the measures of each group of cases that share the keys, and the cases with their errors.

    `years` are those of the cases, if each group has one for every year.
    """
    if cases.empty:
        return pd.DataFrame(columns=[*keys, "cases", *MEASURES, *(f"held_{kind}" for kind in limits)]), cases
    grouped, groups = cases.groupby(keys, sort=False), cases[keys].drop_duplicates().reset_index(drop=True)
    cells = grouped.ngroup().to_numpy(), grouped.cumcount().to_numpy()
    labels: dict[str, Any] = {"group": [" ".join(map(str, row)) for row in groups.itertuples(index=False)]}
    labels |= {key: ("group", groups[key].tolist()) for key in ("region", "sex") if key in keys}
    labels |= {"year": list(years)} if years else {}

    def by_group(column: str) -> xr.DataArray:
        values = np.full((len(groups), grouped.size().max()), np.nan)
        values[cells] = cases[column]
        return xr.DataArray(values, labels, ("group", "year"))

    given = {name: by_group(name) for name in ("observed", "projected")}
    for name, columns in zip(("lower", "upper"), zip(*limits.values(), strict=True), strict=True):
        given[name] = xr.concat(map(by_group, columns), pd.Index(list(limits), name="limit"))
    found = run.require("forecast_errors", **given)
    by_kind = {kind: {name: values.sel(limit=kind).values for name, values in found.items()} for kind in limits}
    shared = next(iter(by_kind.values()))  # the errors are the same beside any limits
    groups = groups.assign(cases=shared["years"].astype(int), **{name: shared[name] for name in MEASURES})
    groups = groups.assign(**{f"held_{kind}": each["limits_held"] for kind, each in by_kind.items()})
    within = {f"within_{kind}": each["within_limits"][cells] for kind, each in by_kind.items()}
    return groups, cases.assign(error=shared["error"][cells], **within)


def back_test(context: Context, frames: Frames) -> Frames:
    """Compares a run's projected years with those observed since. Returns no frames if there are none."""
    aside, scope = context.aside(), context.scope
    last = max(counts.years[-1] for counts in context.view.dataset.counts.values())
    years = list(range(scope.base + 1, min(scope.to, last) + 1))
    if not years or "life_expectancy" not in frames:
        return {}
    compared = {name: frames[name] for name in ("life_expectancy", "indicators") if name in frames}
    projected = projected_figures({name: rows[rows["year"] <= years[-1]] for name, rows in compared.items()}, scope)
    with_tables = set(frames["life_expectancy"]["region"].unique())
    observed = [observed_expectancies(aside, [code for code in scope.published if code in with_tables], years)]
    observed += [observed_population(aside, years)] if "indicators" in frames else []
    cases = pd.concat(observed).merge(projected)
    if cases["observed"].isna().all():
        return {}
    summary, cases = score(context.run, cases, SERIES, OUTER, years)
    if rules := dict.fromkeys(note.kind for note in aside.note_log.notes if note.level == "completion"):
        context.note_log.add("info", Message("back-test", rules=list(rules)))
    summary = summary[summary["cases"] > 0].rename(columns={"cases": "years", "held_outer": "limits_held"})
    cases = cases.assign(lower=cases["low"], upper=cases["high"], within_limits=cases["within_outer"].astype("boolean"))
    columns = [*SERIES, "year", "observed", "projected", "error", "lower", "upper", "within_limits"]
    return {
        "backtest": cases[columns].dropna(subset="observed"),
        "backtest_summary": summary.drop(columns="relative_error"),
    }
