"""pyrlt.compare: where, by age, two life expectancies differ."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pyrlt.data.dataset import Data
from pyrlt.engines.engine import Engine
from pyrlt.engines.runner import Runner
from pyrlt.errors import InputError, listed
from pyrlt.flags import public
from pyrlt.labelled import to_frame
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.terms import expectancies_from
from pyrlt.options import RunOptions, refuse_unknown
from pyrlt.results import Result, raise_if_mismatched
from pyrlt.run import Run
from pyrlt.settings import Settings
from pyrlt.settings.section import with_values
from pyrlt.tables.api import Periods, Several, table_options
from pyrlt.tables.frames import KEYS, lay_out
from pyrlt.tables.pipeline import Tables, build_tables
from pyrlt.tables.plan import sexes_in
from pyrlt.tables.stages import Batch
from pyrlt.tables.uses import table_uses

FILES = ("decomposition", "life_expectancy", "crosscheck")


class Decomposition(Result):
    """The result of `compare`.

    Attributes
    ----------
    decomposition : DataFrame
        By indicator and age, the years that the second table gains over the first.
    life_expectancy : DataFrame
        The rows of the two tables, the first one first.
    verdict, crosscheck, settings, notes, record, folder
        As in `LifeTables`.

    Methods
    -------
    write(out)
        Writes what the command line writes to the folder `out`, and returns its path.

    Examples
    --------
    >>> gain = pyrlt.compare("data", ["2012-2014", "2022-2024"], engine="python")
    >>> gain.life_expectancy[["period", "e0"]].round(2)
          period     e0
    0  2012-2014  79.59
    1  2022-2024  80.60
    """

    @property
    def decomposition(self) -> pd.DataFrame:
        return self._frames["decomposition"]

    @property
    def life_expectancy(self) -> pd.DataFrame:
        return self._frames["life_expectancy"]

    def __repr__(self) -> str:
        first, second = self.decomposition[["first", "second"]].iloc[0]
        return f"<Decomposition of {second} less {first}, cross-check {self.verdict}>"


@public
def compare(
    data: Data,
    period: Periods = None,
    *,
    region: Several = None,
    sex: Several = None,
    method: str | None = None,
    **options: Unpack[RunOptions],
) -> Decomposition:
    """Splits the difference between two life expectancies by age, by Arriaga's method.

    The result is the second table less the first, for both e0 and e65. If a table has age groups or an open group,
    `age` is the first age of each interval that the two share.

    Parameters
    ----------
    period, region, sex : str or list of str, optional
        Two values for what differs. The others default to the latest period, the country and both sexes.
    data, method
        As for `life_tables`.
    **options
        The run options of docs/api.md, such as `engine`, `settings` and `out`.

    Returns
    -------
    Decomposition
        The years that each age adds to the difference.

    Raises
    ------
    InputError, MismatchError, REngineError
        As for `life_tables`.

    Examples
    --------
    >>> gap = pyrlt.compare("data", sex=["male", "female"], engine="python")
    >>> gap.decomposition.groupby("indicator")["total"].sum().round(2).to_dict()
    {'e0': 5.46, 'e65': 3.46}
    """
    refuse_unknown("compare", options, RunOptions)
    run = Run.start("compare", data, options, table_options(period, region, sex, method))
    if not expectancies_from(run.dataset.first_age):
        raise InputError(
            f"The data begin at age {run.dataset.first_age}, so there is no e65 to split. Add the ages from 65."
        )
    chosen = _two_tables(run, run.settings)
    run.refuse_unread(lambda each, whole: table_uses(run.dataset, _two_tables(run, each), whole))
    run.check_out(FILES)
    with run.session() as session:
        tables = build_tables(run.dataset, chosen, session.engine, run.note_log)
        refusal = _refusal(tables)
        frames = {} if refusal else _decompose(session.engine, tables, lay_out(tables, run.dataset), chosen)
    raise_if_mismatched(run, session)
    if refusal:
        raise InputError(refusal)
    result = Decomposition(run, session, frames)
    result.life_expectancy["crosscheck"] = result.verdict
    if run.out is not None:
        result.write(run.out)
    return result


def _two_tables(run: Run, settings: Settings) -> Settings:
    chosen, hierarchy, sexes = settings.tables, run.dataset.hierarchy, sexes_in(run.dataset)
    given: dict[str, Sequence[str]] = {
        "regions": chosen.regions or [code for code in hierarchy if hierarchy[code].parent is None],
        "sexes": chosen.sexes or ["total"] * ("total" in sexes) or sorted(sexes),
        "periods": chosen.periods,
    }
    if "all" in chosen.periods or max(len(set(values)) for values in given.values()) != 2:
        asked = "; ".join(f"{name} {listed(values)}" for name, values in given.items() if values)
        raise InputError(
            f"A comparison takes two tables, and this asks for: {asked}. "
            "Give two values of --region, --sex or --period, and no more of any."
        )
    return with_values(settings, "tables", **given)


def _refusal(tables: Tables) -> str:
    return "".join(f"There is no table for {each}: {why}." for each, (_, why) in list(tables.refused.items())[:1])


def _decompose(
    engine: Engine, tables: Tables, frames: Mapping[str, pd.DataFrame], settings: Settings
) -> dict[str, pd.DataFrame]:
    chosen, expectancy = settings.tables, frames["life_expectancy"]
    choices = (chosen.regions, chosen.sexes, chosen.periods or [expectancy["period"].iloc[0]])
    keys = [tuple(list(dict.fromkeys(values))[end] for values in choices) for end in (0, -1)]
    pair = [_batch_of(tables, key) for key in keys]
    starts, ages = _common_intervals(pair)
    columns: dict[str, Any] = {}
    for side, batch in zip(("first", "second"), pair, strict=True):
        table = batch.table.isel(series=0).sel(age=slice(_omega(batch))).reindex(age=range(ages + 1), fill_value=0)
        lx, lived = (table[name].fillna(chosen.radix).values for name in ("lx", "Lx"))  # before the data begin
        # An interval's years stand at its first age. Its other ages hold the survivors of the next, and no years.
        columns[f"{side}_lx"] = lx[np.append(starts, ages)[np.searchsorted(starts, np.arange(ages))]]
        columns[f"{side}_Lx"] = np.bincount(starts, np.add.reduceat(lived, starts), ages)
    known = {name: age for name, age in expectancies_from(pair[0].first_age).items() if age in starts}
    if not known:
        raise InputError('No age group of both tables starts at 65, so there is no e65. Set central.ages = "groups".')
    first, second = (" ".join(key) for key in keys)
    found = Runner(engine, "decompose").require("arriaga", {"tables": f"{second} less {first}"}, **columns)
    frame = to_frame(**{name: found[name].sel(age=starts) for name in ("total", "direct", "indirect")})
    frame.insert(0, "second", second)
    frame.insert(0, "first", first)
    frame["provisional"] = any(batch.crude["provisional"].any() for batch in pair)
    return {
        "decomposition": frame[frame["age"] >= frame["indicator"].map(known)].reset_index(drop=True),
        "life_expectancy": expectancy.set_index(KEYS).loc[keys].reset_index(),
    }


def _batch_of(tables: Tables, key: tuple[str, ...]) -> Batch:
    """Returns the batch of one published table."""
    region, *rest = key
    (series,) = (
        each for each, codes in tables.plan.items() if region in codes and [each.sex, str(each.period)] == rest
    )
    batch = next(batch for batch in tables.finished if series in batch.series)
    return batch.only([each == series for each in batch.series])


def _omega(batch: Batch) -> int:
    return int(batch.closed["omega"].item())


def _common_intervals(pair: Sequence[Batch]) -> tuple[np.ndarray, int]:
    """Returns the first ages of the intervals that both tables have, and the length of the longer table."""
    ages = max(map(_omega, pair)) + 1
    shared = np.ones(ages, dtype=bool)
    for batch in pair:
        if batch.closed.attrs["grouped"]:
            shared &= batch.closed["width"].isel(series=0).reindex(age=range(ages), fill_value=0).values > 0
        if (model := CLOSURES.get(batch.closed.attrs["closure"])) and model.of_rates:
            shared &= np.arange(ages) <= _omega(batch)
    return np.flatnonzero(shared), ages
