"""pyrlt.life_tables and its result."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pyrlt.data.dataset import Data
from pyrlt.engines.engine import Progress
from pyrlt.engines.parallel.options import Parallelism
from pyrlt.errors import InputError, listed
from pyrlt.output.writers import load_libraries
from pyrlt.results import Publication, publish_options, raise_if_mismatched
from pyrlt.run import PathLike, Run
from pyrlt.settings import Config, Settings
from pyrlt.settings.readers import DOCUMENTS
from pyrlt.tables.frames import COLUMNS, long_tables
from pyrlt.tables.pipeline import Tables, build_tables
from pyrlt.tables.uses import table_uses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Several = str | Sequence[str] | None


class LifeTables(Publication):
    """The result of `life_tables`.

    Its data frames are named as the files of `pyrlt tables`, and docs/output.md describes their columns.

    Attributes
    ----------
    life_tables : DataFrame
        The complete tables, with a row for each region, sex, period and age.
    life_expectancy : DataFrame
        A row for each table, with e0, e65 and their intervals.
    abridged : DataFrame
        The tables in groups of ages.
    graduation, coefficients : DataFrame
        The candidate models with their tests, and the coefficients of the fitted ones.
    refused : DataFrame
        The series that have no table, each with the reason.
    verdict : str
        Of the cross-check: "passed", "failed" or "not-run".
    crosscheck : DataFrame
        The comparison of the engines, with a row for each routine, series and quantity.
    settings : Settings
        Every setting of the run.
    notes : DataFrame
        Everything that was completed, assumed or left out.
    record : dict
        The content of run.json.
    folder : Path or None
        Where the result was last written.

    Methods
    -------
    plot(region=None, *, sex=None, period=None)
        Returns a Matplotlib figure: the regions ranked by e0, or one region's crude and fitted q.
    write(out)
        Writes what the command line writes to the folder `out`, and returns its path.

    Examples
    --------
    >>> tables = pyrlt.life_tables("data", region="X", sex="female", engine="python")
    >>> tables.life_tables.set_index("age").loc[[0, 65], ["qx", "ex"]].round(4)
             qx       ex
    age
    0    0.0027  83.2951
    65   0.0078  20.5283
    >>> (tables.write("out") / "life_tables.csv").exists()
    True
    """

    _WORKBOOK = "life_tables.xlsx"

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
    def graduation(self) -> pd.DataFrame:
        return self._frames["graduation"]

    @property
    def coefficients(self) -> pd.DataFrame:
        return self._frames["coefficients"]

    @property
    def refused(self) -> pd.DataFrame:
        return self._frames["refused"]

    def plot(self, region: str | None = None, *, sex: str | None = None, period: str | None = None) -> "Figure":
        """The regions ranked by e0; or one region's crude and fitted q, with its standard and residuals.

        By default, of both sexes in the latest period.
        """
        from pyrlt.output.plots import plot_life_tables

        return plot_life_tables(self._view, region, sex, period)

    def _repr_html_(self) -> str:
        from pyrlt.output.notebook import life_tables_html

        return life_tables_html(self._view)

    def _report(self) -> str:
        from pyrlt.output.report.life_tables import life_table_report

        return life_table_report(self._view)

    def _write_workbook(self, path: Path) -> None:
        from pyrlt.output.workbook.book import write_workbook
        from pyrlt.output.workbook.life_tables import life_table_content

        write_workbook(path, self._view, life_table_content)

    def __repr__(self) -> str:
        return (
            f"<LifeTables: {len(self.life_expectancy)} tables, {len(self.refused)} refused, cross-check {self.verdict}>"
        )


def life_tables(
    data: Data,
    period: Several = None,
    *,
    region: Several = None,
    sex: Several = None,
    method: str | None = None,
    preset: str | None = None,
    engine: str | None = None,
    strict: bool | None = None,
    on_mismatch: str | None = None,
    config: Config | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    r_dir: PathLike | None = None,
    out: PathLike | None = None,
    xlsx: bool | None = None,
    report: bool | None = None,
    lang: str | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> LifeTables:
    """Builds complete life tables for a country and its regions.

    An argument that is left out takes its value from the settings.

    Parameters
    ----------
    data : path, Dataset or mapping of DataFrame
        An input folder or workbook, what `load` returned, or data frames named as the input tables.
    period : str or list of str, optional
        Years such as "2016-2018", or "all". By default, the latest three years.
    region : str or list of str, optional
        The codes of the regions to publish. By default, all.
    sex : str or list of str, optional
        Of "male", "female" and "total". By default, all that the data have.
    method : str, optional
        One method for every level: "crude", "lgm", "brass", "topals" or "king-karup".
    preset : str, optional
        The name of a set of defaults: "international" unless one is named, or "ine" for Statistics Portugal's
        methods. docs/settings.md lists them all.
    engine : str, optional
        "both", "r" or "python". By default both, or Python with a warning if rpy2 is not installed.
    strict : bool, optional
        Whether to refuse data that need completing.
    on_mismatch : str, optional
        If the engines disagree: "stop", the default, or "warn", which publishes R's figures, marked.
    config : path, optional
        A settings file in place of the folder's pyrlt.toml. A run.json repeats its run.
    settings : mapping or Settings, optional
        Settings laid over that file, such as `{"closure.omega": 115}`. One that the run does not read is refused.
    r_dir : path, optional
        A folder of your own R scripts, each in place of the routine of its name.
    out : path, optional
        The folder for the results. Nothing is written without it.
    xlsx, report : bool, optional
        Whether to write a workbook (by default, no) and report.html (by default, yes).
    lang : str, optional
        The language of the workbook, the report and plots, such as "en" or "pt".
    jobs : int, optional
        The number of processes. By default all cores, once the work is large enough to gain.
    executor : concurrent.futures.Executor, optional
        An executor of your own to run the batches on. The results are the same.
    scheduler : str, optional
        The address of a Dask cluster to run them on.
    progress : callable, optional
        Called with a routine's name, the number of series done, and the number in all.

    Returns
    -------
    LifeTables
        The tables, with the verdict of the cross-check and the notes.

    Raises
    ------
    InputError
        If the data or the settings are bad, or `out` cannot be written.
    MismatchError
        If R and Python disagree.
    REngineError
        If R is missing or fails.

    Examples
    --------
    >>> tables = pyrlt.life_tables("data", "2022-2024", region="X", engine="python")
    >>> tables.life_expectancy[["sex", "e0", "e65"]].round(2)
          sex     e0    e65
    0    male  77.84  17.07
    1  female  83.30  20.53
    2   total  80.60  18.90
    """
    options = table_options(period, region, sex, method)
    options |= {"preset": preset, "engine": engine, "strict": strict, "on_mismatch": on_mismatch}
    options |= publish_options(xlsx, report, lang)
    parallelism = Parallelism(jobs, executor, scheduler)
    run = Run.start("tables", data, config, settings, options, r_dir, progress)
    run.refuse_unread(partial(table_uses, run.dataset), DOCUMENTS)
    if out is not None:
        run.folder(out).check(
            [f"{name}.csv" for name in (*COLUMNS, "crosscheck")] + LifeTables._documents(run.settings)
        )
    with run.session(parallelism) as session:
        if out is not None and session.r:
            load_libraries()
        tables = build_tables(run.dataset, run.settings, session.engine, run.note_log)
    raise_if_mismatched(run, session, out)
    require_a_table(tables)
    result = LifeTables(run, session, long_tables(tables, run.dataset))
    del tables  # the result keeps only the arrays that it publishes
    result.life_expectancy["crosscheck"] = result.verdict
    if out is not None:
        result.write(out)
    return result


def table_options(period: Several, region: Several, sex: Several, method: str | None) -> dict[str, Any]:
    return {"tables.periods": period, "tables.regions": region, "tables.sexes": sex, "tables.method": method}


def require_a_table(tables: Tables) -> None:
    if len(tables.refused) == len(tables.plan):
        by_reason: dict[str, list[str]] = {}
        for series, (_, reason) in tables.refused.items():
            by_reason.setdefault(str(reason), []).append(str(series))
        lines = (f"  {listed(series, 3)}: {reason}." for reason, series in by_reason.items())
        raise InputError("\n".join(["Every table was refused:", *lines]))
