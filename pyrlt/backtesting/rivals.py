"""The simple forecasts that a projection has to beat."""

from typing import Any

import pandas as pd

from pyrlt.backtesting.figures import GROUPS, STEP, age_structure
from pyrlt.labelled import to_frame
from pyrlt.projection.context import Context
from pyrlt.projection.observed import by_indicator, observed_people
from pyrlt.settings.model import PRESETS
from pyrlt.settings.section import merged

LINE_YEARS = 30
# A projection like any other, in which the base year's death and birth rates stay, and so does recent migration.
CONSTANT_RATES: dict[str, Any] = merged(
    {name: PRESETS["forecast"].get(name, {}) for name in ("mortality", "fertility", "migration")},
    {"mortality": {"persistence": 0, "long_run": [[0, 0]]}, "fertility": {"damping": 0}},
)


def straight_line(context: Context, observed: pd.DataFrame) -> pd.DataFrame:
    """Carries on the nation's life expectancies of the 30 years to the base."""
    scope, names = context.scope, context.scope.expectancies
    past = observed[observed["indicator"].isin(names)].set_index(["indicator", "region", "sex", "year"])["observed"]
    past = past.to_xarray().reindex(sex=list(scope.sexes), year=range(scope.base + 1 - LINE_YEARS, scope.base + 1))
    found = context.apart().run.attempt(
        "straight_line", {"base": f"from {scope.base}"}, past=past, horizon=scope.horizon
    )
    return by_indicator("projected", {name: found["line"].sel(indicator=name) for name in names}).assign(age="")


def hamilton_perry(context: Context) -> pd.DataFrame:
    """Projects each region that has both counts, for every fifth year."""
    base, years = context.scope.base, range(context.scope.base + STEP, context.scope.to + 1, STEP)
    counts = observed_people(context, [base - STEP, base], GROUPS).dropna("region")
    if not counts.size or not years:
        return pd.DataFrame()
    given = {"earlier": counts.sel(year=base - STEP), "base": counts.sel(year=base), "steps": len(years)}
    people = context.run.require("hamilton_perry", {"base": f"from {base}"}, **given)["population"]
    people = people.rename(step="year").assign_coords(year=years)
    totals = by_indicator("projected", {"population": people.sum(["sex", "age"])}).assign(sex="total", age="")
    return pd.concat([totals, age_structure(to_frame(projected=people))])
