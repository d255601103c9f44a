"""The figures of a projection that an old system's file may hold."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.exports.views import Frames, View
from pyrlt.methods.indicators import indicators_of
from pyrlt.output.view import of_scenarios
from pyrlt.projection.annuities import ANNUITY_QUANTILES
from pyrlt.projection.structure import BROAD_GROUPS
from pyrlt.settings import Settings
from pyrlt.settings.annuities import Kind

_SCENARIO, HYPOTHESIS = ("scenario", "region", "sex", "year"), ("hypothesis", "region", "sex", "year")
_COMPONENTS = ("start", "births", "deaths", "immigrants", "emigrants", "end", "internal")
_REPEATED = ("population", "births", "deaths", "e0", "e0_male", "e0_female")
_BY_AGE = ("ax", "bx", "bx_common", "bx_smoothed")
_BY_YEAR = ("kt", "kt1", "kt2", "kt3", "kt_common", "kt_forecast", "kt_lower", "kt_upper")
_VALUES = ("period_annuity", "cohort_annuity")
KIND = ("interest", *Kind._fields)  # what tells apart the annuities of one person
ANNUITIES = View(
    "annuities", (*HYPOTHESIS, *KIND), _VALUES, by_age=True, repeated=_VALUES, extras=tuple(ANNUITY_QUANTILES)
)
PARAMETERS = (
    View("age_parameters", ("region", "sex"), _BY_AGE, by_age=True, repeated=_BY_AGE),
    View("year_parameters", ("region", "sex", "year"), _BY_YEAR, repeated=_BY_YEAR),
    View("cohort_parameters", ("region", "sex", "cohort"), ("gc",), repeated=("gc",)),
)
PARAMETER_NAMES = frozenset(name for view in PARAMETERS for name in view.quantities)
VIEWS = (
    View("population", _SCENARIO, ("population",), by_age=True, additive=True),
    View(
        "components",
        _SCENARIO,
        (*_COMPONENTS, "population"),
        additive=True,
        optional=("additions", "adjustment"),
        repeated=("population",),
    ),
    View("indicators", ("scenario", "region", "year"), (*indicators_of("population"), "e0"), repeated=_REPEATED),
    View("life_expectancy", HYPOTHESIS, ("e0", "e65", "cohort_e0", "cohort_e65")),
    View("mortality", HYPOTHESIS, ("qx", "mx"), by_age=True, repeated=("mx",), extras=("ax",)),
    View("fertility", ("hypothesis", "region", "year"), ("rate",), by_age=True),
    View("migration", HYPOTHESIS, ("immigrants", "emigrants"), by_age=True, additive=True),
    ANNUITIES,
    *PARAMETERS,
)


def projection_views(settings: Settings) -> tuple[View, ...]:
    groups = tuple(settings.projection.age_groups)
    return tuple(v._replace(extras=(*v.extras, *groups)) if v.frame == "indicators" else v for v in VIEWS)


def interest_label(rate: float) -> str:
    """Returns a rate of interest as a key. Six digits are as many as programs surely write."""
    return f"{rate:.6g}"


def as_viewed(frames: Frames, base_year: int, settings: Settings, replaced: Collection[str] = ()) -> Frames:
    """Returns a projection's frames with the columns and the rows that the views expect.

    `replaced` are the components that a file gave whole, with no model.
    """
    viewed = dict(frames)
    if "components" in frames:
        viewed |= _from_the_base(frames, base_year, settings)
    if (rows := frames.get("mortality")) is not None:
        q = rows["qx"]
        mx = q / (1 - (1 - rows["ax"]) * q)  # dx / Lx
        if "mortality" not in replaced:  # a(0) had no part in making q from the model's m
            infant = q[(rows["age"] == 0) & (q < 1)]
            is_linear = settings.mortality.conversion == "linear"
            mx[infant.index] = infant / (1 - infant / 2) if is_linear else -np.log1p(-infant)
        viewed["mortality"] = rows.assign(mx=mx)
    if (rows := frames.get("annuities")) is not None:
        rows = rows.rename(columns={"period": "period_annuity", "cohort": "cohort_annuity"})
        viewed["annuities"] = rows.assign(interest=rows["interest"].map(interest_label))
    if (rows := frames.get("lee_carter", frames.get("mortality_parameters"))) is not None:
        viewed |= _parameters(rows)
    return viewed


def _from_the_base(frames: Frames, base_year: int, settings: Settings) -> Frames:
    """Returns the components and the indicators, with each scenario's row for the base year before its others."""
    people, indicators = frames["population"].query(f"year == {base_year}"), frames["indicators"]
    ends = people.groupby(list(_SCENARIO), sort=False, observed=True, as_index=False).agg(end=("population", "sum"))
    # An old file may have the population by sex, but not by age.
    components = pd.concat([ends, frames["components"]], ignore_index=True).assign(population=lambda rows: rows["end"])

    # Sums of people are known even if the run was asked for no observed year.
    ages = {name: range(TOP + 1)[span.start : span.stop and span.stop + 1] for name, span in BROAD_GROUPS.items()}
    ages |= {"population": range(TOP + 1), **settings.projection.ages_of_groups}
    sums = people.assign(**{name: people["population"].where(people["age"].isin(own), 0) for name, own in ages.items()})
    base = sums.groupby(["scenario", "region", "year"], sort=False, observed=True, as_index=False)[list(ages)].sum()
    observed = indicators[indicators["year"] == base_year].drop(columns=["scenario", *ages])
    indicators = pd.concat([base.merge(observed, "left"), of_scenarios(indicators, base_year)], ignore_index=True)
    return {"components": components, "indicators": indicators}


def _parameters(rows: pd.DataFrame) -> Frames:
    """Returns a frame for each of age, year and cohort, with a column for each parameter that runs along it."""
    rows = rows.astype({"parameter": str})
    # Many programs carry kt on under its own name.
    rows = pd.concat([rows, rows[rows["parameter"] == "kt_forecast"].assign(parameter="kt")])
    frames = {}
    for view in PARAMETERS:
        if len(own := rows[rows["parameter"].isin(view.quantities)].rename(columns={"index": view.keys[-1]})):
            frames[view.frame] = own.pivot(index=view.keys, columns="parameter", values="value").reset_index()
    return frames
