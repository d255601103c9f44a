"""pyrlt.backtest and its result."""

from collections.abc import Sequence
from functools import partial
from typing import Unpack

import pandas as pd

from pyrlt.backtesting.pipeline import build_backtest
from pyrlt.data.dataset import Data
from pyrlt.errors import InputError
from pyrlt.flags import public
from pyrlt.languages import Message
from pyrlt.options import RunOptions, refuse_unknown
from pyrlt.projection.api import assumption_files
from pyrlt.projection.moves.file import take_moves
from pyrlt.projection.uses import projection_uses
from pyrlt.results import Result, raise_if_mismatched
from pyrlt.run import Run
from pyrlt.tables.api import Several

FILES = ("summary", "by_horizon", "by_age", "by_region", "figures", "crosscheck")


class Backtest(Result):
    """The result of `backtest`.

    Its data frames are named as the files of `pyrlt backtest`, and docs/backtests.md describes their columns.

    Attributes
    ----------
    summary : DataFrame
        The errors of each model and rival, by indicator, and how often their limits held.
    by_horizon, by_age : DataFrame
        The same by years ahead, and by sex and age.
    by_region : DataFrame
        The error of each region's population by sex and age, for each base year and horizon.
    figures : DataFrame
        Each projected figure beside the observed one, with its limits.
    verdict, crosscheck, settings, notes, record, folder
        As in `LifeTables`.

    Methods
    -------
    write(out)
        Writes what the command line writes to the folder `out`, and returns its path.

    Examples
    --------
    >>> result = pyrlt.backtest("data", 2019, 5, region="X", only="mortality", engine="python")
    >>> result.by_horizon.query("model == 'straight-line' and indicator == 'e0'")["horizon"].tolist()
    [1, 2, 3, 4, 5]
    """

    @property
    def summary(self) -> pd.DataFrame:
        return self._frames["summary"]

    @property
    def by_horizon(self) -> pd.DataFrame:
        return self._frames["by_horizon"]

    @property
    def by_age(self) -> pd.DataFrame:
        return self._frames["by_age"]

    @property
    def by_region(self) -> pd.DataFrame:
        return self._frames["by_region"]

    @property
    def figures(self) -> pd.DataFrame:
        return self._frames["figures"]

    def __repr__(self) -> str:
        return f"<Backtest of {', '.join(self.summary['model'].unique())}; cross-check {self.verdict}>"


@public
def backtest(
    data: Data,
    base_year: int | Sequence[int] | None = None,
    horizon: int | None = None,
    *,
    model: Several = None,
    region: Several = None,
    only: str | None = None,
    simulations: int | None = None,
    **options: Unpack[RunOptions],
) -> Backtest:
    """Projects from past years, and compares with what then happened and with three simple rivals.

    The rivals are a straight line through life expectancy, constant rates, and the Hamilton-Perry method. Each
    projection sees only the data up to its base year.

    Parameters
    ----------
    base_year : int or list of int, optional
        The years to project from. They must be given here or in the settings.
    horizon : int, optional
        How many years ahead, as far as the data go. By default 15.
    model : str or list of str, optional
        The mortality models to try. By default, that of the settings.
    region, only, simulations
        As for `project`, except that `only` can just be "mortality".
    data
        As for `life_tables`.
    **options
        The run options of docs/api.md, such as `engine`, `settings` and `out`.

    Returns
    -------
    Backtest
        The errors, and how often the limits held.

    Raises
    ------
    InputError, MismatchError, REngineError
        As for `life_tables`.

    Examples
    --------
    >>> result = pyrlt.backtest("data", 2019, 5, region="X", only="mortality", engine="python")
    >>> result.summary["model"].unique().tolist()
    ['convergent', 'constant-rates', 'straight-line']
    """
    refuse_unknown("backtest", options, RunOptions)
    chosen = {"backtest.base_years": base_year, "backtest.horizon": horizon, "backtest.models": model}
    chosen |= {"projection.regions": region, "projection.only": only, "paths.simulations": simulations}
    run = Run.start("backtest", data, options, chosen, "projection")
    take_moves(run, min(run.settings.backtest.base_years, default=None))
    run.refuse_unread(partial(projection_uses, run.dataset, (), backtest=True))
    for source in assumption_files(run).values():
        run.note_log.add("warning", Message("backtest-assumptions", file=source.name))
    run.check_out(FILES)
    with run.session() as session:
        try:
            frames = build_backtest(run.dataset, run.settings, session.engine, run.note_log)
        except InputError:
            raise_if_mismatched(run, session)  # a disagreement may be what led to the refusal
            raise
    raise_if_mismatched(run, session)
    result = Backtest(run, session, frames)
    if run.out is not None:
        result.write(run.out)
    return result
