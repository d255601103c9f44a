"""What `pyrlt backtest` compares beyond a projection's own back-test: annual tables, and figures by age."""

import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.labelled import to_frame
from pyrlt.methods.indicators import backtested
from pyrlt.notes import NoteLog
from pyrlt.output.compact import expanded
from pyrlt.projection.context import Context, Frames
from pyrlt.projection.observed import observed_people, observed_population
from pyrlt.projection.scope import Scope
from pyrlt.projection.scores import projected_figures
from pyrlt.reading.fields import OPEN, age_label
from pyrlt.settings import Settings
from pyrlt.tables.frames import lay_out
from pyrlt.tables.pipeline import tables_from

KEYS = ["indicator", "region", "sex", "year", "age"]  # the age is empty but for qx and age_structure
STEP, OLDEST = 5, 85
GROUPS = {first: age_label(first, first + STEP - 1 if first < OLDEST else OPEN) for first in range(0, OLDEST + 1, STEP)}


def observed_mortality(context: Context) -> pd.DataFrame:
    """Returns the nation's e0, e65 and q in every year, from annual rates that are closed as the projected ones are."""
    view, settings, scope = context.view, context.settings, context.scope
    closure = settings.closure.in_projections.model_dump() | {"omega": settings.mortality.omega[0]}
    chosen = {"periods": ["all"], "period_years": 1, "regions": [scope.nation], "sexes": scope.sexes}
    annual = Settings.model_validate(
        {
            "preset": "ine-2013",
            "tables": chosen | {"method": "crude", "basis": "central"},
            "central": {"a0": settings.crude.default_a0, "conversion": settings.mortality.conversion},
            "closure": closure,
            "mortality": settings.mortality.model_dump(include={"ages", "omega"}),  # which allow a cut above 100
            "intervals": {"enabled": False},
        }
    )
    frames = lay_out(tables_from(view, annual, context.run.engine, NoteLog(), screened=False), view.dataset)
    keys = ["region", "sex", "period"]
    expectancies = frames["life_expectancy"].melt(keys, scope.expectancies, "indicator", "observed").assign(age="")
    q = frames["life_tables"].query(f"age < {TOP}")[[*keys, "age", "crude_qx"]].rename(columns={"crude_qx": "observed"})
    both = pd.concat([expectancies, q.assign(indicator="qx", age=q["age"].astype(str))])
    return both.assign(year=both["period"].astype(int))[[*KEYS, "observed"]]


def observed_figures(context: Context, years: list[int]) -> pd.DataFrame:
    """Returns the nation's mortality in every year, and any populations in those given."""
    parts = [observed_mortality(context)]
    if context.scope.with_population:
        parts.append(observed_population(context, years).assign(age=""))
        parts.append(age_structure(to_frame(observed=observed_people(context, years, GROUPS))))
    return pd.concat(parts)


def model_figures(frames: Frames, scope: Scope) -> pd.DataFrame:
    """Returns a projection's central figures, with its outer variants and any limits of its paths."""
    whole = projected_figures(frames, scope)
    if "intervals" in frames:
        whole = whole.merge(frames["intervals"].drop(columns="median"), "left")
    of_life = whole["indicator"].isin(backtested("life_table"))
    q = frames["mortality"].query(f"region == {scope.nation!r} and hypothesis == 'central' and age < {TOP}")
    q = q.assign(indicator="qx", age=q["age"].astype(str), projected=q["qx"])[[*KEYS, "projected"]]
    parts = [whole[of_life].assign(age=""), q, whole[~of_life].assign(age="")]
    if scope.with_population:
        people = expanded(frames["population"].query(f"scenario == 'central' and year > {scope.base}"))
        people = people.assign(age=people["age"].clip(upper=OLDEST) // STEP * STEP)
        groups = people.groupby(KEYS[1:], sort=False).agg(projected=("population", "sum"))
        parts.append(age_structure(groups.reset_index()))
    return pd.concat(parts)


def age_structure(people: pd.DataFrame) -> pd.DataFrame:
    """Labels a frame of people whose `age` is the first of their group."""
    return people.assign(indicator="age_structure", age=people["age"].map(GROUPS))
