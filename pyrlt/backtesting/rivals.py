"""The simple forecasts that a projection has to beat."""

from typing import Any

import numpy as np
import pandas as pd

from pyrlt.backtesting.figures import EXPECTANCIES, by_group, people_in_groups
from pyrlt.data.completion import Completion
from pyrlt.engines.identity import of_regions, of_sexes
from pyrlt.engines.runner import Runner
from pyrlt.projection.context import long_frame
from pyrlt.projection.scope import Scope
from pyrlt.settings.model import PRESETS
from pyrlt.settings.section import merged

LINE_YEARS, STEP = 30, 5
# A projection like any other, in which the base year's death and birth rates stay, and so does recent migration.
CONSTANT_RATES: dict[str, Any] = merged(
    {name: PRESETS["forecast"].get(name, {}) for name in ("mortality", "fertility", "migration")},
    {"mortality": {"persistence": 0, "long_run": [[0, 0]]}, "fertility": {"damping": 0}},
)


def straight_line(run: Runner, observed: pd.DataFrame, scope: Scope) -> pd.DataFrame:
    """Carries on the nation's e0 and e65 of the 30 years to the base."""
    years = range(scope.base + 1 - LINE_YEARS, scope.base + 1)
    axes = {"indicator": EXPECTANCIES, "region": [scope.nation], "sex": scope.sexes}
    past = long_frame(axes | {"year": years}).merge(observed, "left")["observed"].to_numpy()
    labels = ([f"{name} from {scope.base}" for name in EXPECTANCIES], of_sexes(scope.sexes))
    past = past.reshape(len(EXPECTANCIES), len(scope.sexes), -1)
    line = run.attempt_by_position("straight_line", labels, years, past=past, horizon=scope.horizon)["line"]
    return long_frame(axes | {"year": scope.years[: scope.horizon]}, projected=line[:, None]).assign(age="")


def hamilton_perry(run: Runner, view: Completion, scope: Scope) -> pd.DataFrame:
    """Projects each region that has both counts, for every fifth year."""
    counts = people_in_groups(view, scope.published, [scope.base - STEP, scope.base])
    known = ~np.isnan(counts).any(axis=(1, 2, 3))
    regions, years = np.array(scope.published)[known].tolist(), range(scope.base + STEP, scope.to + 1, STEP)
    if not regions or not years:
        return pd.DataFrame()
    axes = (of_regions(regions, f"{{}} from {scope.base}"),)
    found = run.require_by_position(
        "hamilton_perry", axes, earlier=counts[known, 0], base=counts[known, 1], steps=len(years)
    )
    totals = long_frame({"region": regions, "year": years}, projected=found["population"].sum(axis=(2, 3)))
    groups = by_group(regions, years, projected=found["population"])
    return pd.concat([totals.assign(indicator="population", sex="total", age=""), groups])
