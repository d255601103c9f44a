"""pyrlt.from_rates and its result."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Unpack

import pandas as pd

from pyrlt.context import Context
from pyrlt.data.dataset import Dataset
from pyrlt.data.regions import Regions
from pyrlt.engines.runner import Runner
from pyrlt.errors import InputError
from pyrlt.flags import public
from pyrlt.options import PathLike, RunOptions, refuse_unknown
from pyrlt.reading.frames import Frame, as_frame
from pyrlt.results import Result, raise_if_mismatched
from pyrlt.run import Run
from pyrlt.settings.readers import FROM_RATES
from pyrlt.settings.resolve import stated
from pyrlt.tables.given.reader import given_reading, given_settings, read_each
from pyrlt.tables.rates.annuities import annuities_of_rates
from pyrlt.tables.rates.choices import settle_annuities, settle_rates
from pyrlt.tables.rates.reading import RATES, read_rates
from pyrlt.tables.rates.tabulating import COLUMNS, tabulate_rates


class RateTables(Result):
    """The result of `from_rates`.

    Its data frames are named as the files of `pyrlt from-rates`, and docs/from-rates.md describes them.

    Attributes
    ----------
    life_tables, abridged : DataFrame
        The tables by single age, and in groups of ages.
    life_expectancy : DataFrame
        A row for each table, with e0, e65, and the life expectancy at its first age.
    annuities : DataFrame or None
        The annuities on those tables, if the dictionary `settings` has a key of the section `annuities`.
    verdict, crosscheck, settings, notes, record, folder
        As in `LifeTables`.

    Methods
    -------
    write(out)
        Writes what the command line writes to the folder `out`, and returns its path.

    Examples
    --------
    >>> import pandas as pd
    >>> rates = pd.DataFrame({"age": range(101), "qx": [0.01] * 100 + [1]})
    >>> pyrlt.from_rates(rates, engine="python").life_tables[["age", "lx", "dx"]].head(3).round()
       age        lx      dx
    0    0  100000.0  1000.0
    1    1   99000.0   990.0
    2    2   98010.0   980.0
    """

    @property
    def life_tables(self) -> pd.DataFrame:
        return self._frames["life_tables"]

    @property
    def life_expectancy(self) -> pd.DataFrame:
        return self._frames["life_expectancy"]

    @property
    def abridged(self) -> pd.DataFrame:
        return self._frames["abridged"]

    @property
    def annuities(self) -> pd.DataFrame | None:
        return self._frames.get("annuities")

    def __repr__(self) -> str:
        return f"<RateTables: {len(self.life_expectancy)} tables, cross-check {self.verdict}>"


@public
def from_rates(
    rates: PathLike | Frame,
    *,
    recipe: PathLike | None = None,
    columns: Mapping[str, str | int] | None = None,
    labels: Mapping[str, str | int] | None = None,
    fill: Mapping[str, str | int] | None = None,
    select: Mapping[str, str | int | Iterable[str | int]] | None = None,
    sheet: str | Iterable[str] | None = None,
    scale: float | None = None,
    **options: Unpack[RunOptions],
) -> RateTables:
    """Builds full life tables from your own column of q, m or survivors.

    Parameters
    ----------
    rates : path or DataFrame
        A table with `age`, and `qx`, `mx` or `lx`. It may also have `ax`, and `region`, `sex` and `period` to tell
        several tables apart. docs/from-rates.md lists the other layouts that are read.
    recipe : path or str, optional
        A recipe's file or name, as in docs/import.md. The arguments below add lines to it.
    columns : dict, optional
        The table's heading for each of our column names, such as {"qx": "Risk of dying"}.
    labels : dict, optional
        How to read a label, a heading or the name of a sheet, such as {"1": "male"}.
    fill : dict, optional
        The region, sex, period or indicator of a table that has no such column.
    select : dict, optional
        The rows to take, such as {"sex": "female", "region": ["PT1*"]}.
    sheet : str or list of str, optional
        The sheets to read. By default, all that hold a life table.
    scale : float, optional
        The factor on qx and mx: 0.001 for rates per thousand.
    **options
        The run options of docs/api.md, such as `engine`, `settings` and `out`.

    Returns
    -------
    RateTables
        The complete and abridged tables, and any annuities.

    Raises
    ------
    InputError, MismatchError, REngineError
        As for `life_tables`.

    Examples
    --------
    >>> import pandas as pd
    >>> rates = pd.DataFrame({"age": range(101), "qx": [0.01] * 100 + [1]})
    >>> pyrlt.from_rates(rates, engine="python").life_expectancy[["e0", "e65"]].round(2)
          e0    e65
    0  63.26  29.86
    """
    refuse_unknown("from_rates", options, RunOptions)
    no_counts = Dataset(Regions([]), {}, {}, None)
    lines = {"columns": columns, "labels": labels, "fill": fill, "select": select, "sheets": sheet, "scale": scale}
    run = Run.start("from-rates", no_counts, options, given_settings(lines, recipe), "rates")
    layers = stated(options.get("config"), options.get("settings"))
    settle_rates(run, layers, FROM_RATES)
    settle_annuities(run, layers)
    with_annuities = bool(run.settings.annuities.ages)
    source = Path(rates) if isinstance(rates, str | os.PathLike) else as_frame("rates", rates)
    reading = given_reading(run.settings.given, recipe, run.out)
    run.check_out([*COLUMNS, *["annuities"] * with_annuities, "crosscheck"])
    with reading.drafting():
        (tables,) = read_each([source], reading, run.settings.input, (*RATES, "lx"), layers=run.resolved.layers)
        run.note_log.add_reading(tables.notes)
        schedules = read_rates(tables, run.note_log)
    if isinstance(source, Path):
        run.other_inputs[source.resolve()] = tables.sha256
    with run.session() as session:
        try:
            frames = tabulate_rates(schedules, run.settings, session.engine, run.note_log)
            if with_annuities:
                context = Context(Runner(session.engine, "value"), run.settings, run.note_log)
                frames["annuities"] = annuities_of_rates(context, frames)
        except InputError:
            raise_if_mismatched(run, session)  # a disagreement may be what led to the refusal
            raise
    raise_if_mismatched(run, session)
    result = RateTables(run, session, frames)
    result.life_expectancy["crosscheck"] = result.verdict
    if run.out is not None:
        result.write(run.out)
        reading.keep()
    return result
