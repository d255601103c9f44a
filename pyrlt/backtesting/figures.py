"""The figures that a back-test compares, as long frames: those that were observed, and those of a projection."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion, MissingData
from pyrlt.data.fields import OPEN, age_label
from pyrlt.engines.engine import Engine
from pyrlt.methods.arrays import Array
from pyrlt.notes import NoteLog
from pyrlt.projection.context import Frames, long_frame
from pyrlt.projection.observed import observed_total
from pyrlt.projection.scope import BOTH_SEXES, Scope
from pyrlt.settings import Settings
from pyrlt.tables.frames import lay_out
from pyrlt.tables.pipeline import tables_from

KEYS = ["indicator", "region", "sex", "year", "age"]  # the age is empty but for qx and age_structure
LIMITS = {"80": ("lower_80", "upper_80"), "95": ("lower_95", "upper_95"), "outer": ("low", "high")}
EXPECTANCIES, TOTALS = ["e0", "e65"], ["population", "births", "deaths"]
FIRST_AGES = np.arange(0, 86, 5)
GROUPS = [age_label(first, first + 4 if first < FIRST_AGES[-1] else OPEN) for first in FIRST_AGES.tolist()]


def observed_mortality(view: Completion, settings: Settings, engine: Engine, scope: Scope) -> pd.DataFrame:
    """Returns the nation's e0, e65 and q in every year, from annual rates that are closed as the projected ones are."""
    closure = settings.closure.in_projections.model_dump() | {"omega": settings.mortality.omega[0]}
    chosen = {"periods": ["all"], "period_years": 1, "regions": [scope.nation], "sexes": scope.sexes}
    annual = Settings.model_validate(
        {
            "preset": "ine-2013",
            "tables": chosen | {"method": "crude", "basis": "central"},
            "central": {"a0": settings.crude.default_a0},
            "closure": closure,
            "intervals": {"enabled": False},
        }
    )
    frames = lay_out(tables_from(view, annual, engine, NoteLog(), screened=False), view.dataset)
    keys = ["region", "sex", "period"]
    expectancies = frames["life_expectancy"].melt(keys, EXPECTANCIES, "indicator", "observed").assign(age="")
    q = frames["life_tables"].query(f"age < {TOP}")[[*keys, "age", "crude_qx"]].rename(columns={"crude_qx": "observed"})
    both = pd.concat([expectancies, q.assign(indicator="qx", age=q["age"].astype(str))])
    return both.assign(year=both["period"].astype(int))[[*KEYS, "observed"]]


def people_in_groups(view: Completion, regions: Sequence[str], years: Sequence[int]) -> Array:
    """Returns region x year x sex x group on 31 December, missing where the data do not give the groups."""
    people = np.full((len(regions), len(years), len(BOTH_SEXES), len(GROUPS)), np.nan)
    for r, y, s in np.ndindex(*people.shape[:3]):
        with suppress(MissingData):
            schedule = view.schedule("population", regions[r], BOTH_SEXES[s], years[y] + 1)
            if schedule.top >= FIRST_AGES[-1]:
                people[r, y, s] = np.add.reduceat(schedule.counts, FIRST_AGES)
    return people


def by_group(regions: Sequence[str], years: Sequence[int], **columns: Array) -> pd.DataFrame:
    axes = {"region": regions, "year": years, "sex": BOTH_SEXES, "age": GROUPS}
    return long_frame(axes, **columns).assign(indicator="age_structure")


def observed_population(view: Completion, regions: Sequence[str], years: Sequence[int]) -> pd.DataFrame:
    totals = long_frame({"indicator": TOTALS, "region": regions, "year": years})
    totals["observed"] = [observed_total(view, *row) for row in totals.itertuples(index=False)]
    groups = by_group(regions, years, observed=people_in_groups(view, regions, years))
    return pd.concat([totals.assign(sex="total", age=""), groups])


def projected_figures(frames: Frames, scope: Scope) -> pd.DataFrame:
    """Returns the central figures, with the outer variants as `low` and `high`, and any limits of the paths."""
    national = f"region == {scope.nation!r}"
    outer = ("pessimistic", "optimistic")
    parts = [_variants(frames["life_expectancy"].query(national), "hypothesis", outer, EXPECTANCIES).assign(age="")]
    q = frames["mortality"].query(f"{national} and hypothesis == 'central' and age < {TOP}")
    parts.append(q.assign(indicator="qx", age=q["age"].astype(str), projected=q["qx"])[[*KEYS, "projected"]])
    if scope.with_population:
        parts.append(_variants(frames["indicators"], "scenario", ("low", "high"), TOTALS).assign(sex="total", age=""))
        years = range(scope.base, scope.to + 1)
        people = frames["population"].query("scenario == 'central'")["population"].to_numpy()
        people = people.reshape(len(scope.published), len(BOTH_SEXES), len(years), -1).swapaxes(1, 2)
        parts.append(by_group(scope.published, years[1:], projected=np.add.reduceat(people, FIRST_AGES, axis=3)[:, 1:]))
    figures = pd.concat(parts, ignore_index=True)
    if "intervals" not in frames:
        return figures
    return figures.merge(frames["intervals"].drop(columns="median").assign(age=""), "left", KEYS)


def _variants(frame: pd.DataFrame, column: str, outer: tuple[str, str], indicators: list[str]) -> pd.DataFrame:
    keys = [key for key in ("region", "sex", "year") if key in frame]
    long = frame.melt([column, *keys], indicators, "indicator")
    wide = long.pivot(index=["indicator", *keys], columns=column, values="value").reindex(columns=["central", *outer])
    ends = {"low": wide.min(axis=1, skipna=False), "high": wide.max(axis=1, skipna=False)}
    return pd.DataFrame({"projected": wide["central"], **ends}).reset_index()
