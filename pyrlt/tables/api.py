"""pyrlt.life_tables and its result."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pyrlt.data.dataset import Data
from pyrlt.data.groups import Group
from pyrlt.engines.engine import Progress
from pyrlt.engines.parallel.options import Parallelism
from pyrlt.errors import InputError, listed
from pyrlt.output.view import ResultView
from pyrlt.output.writers import load_libraries
from pyrlt.results import Publication, publish_options, raise_if_mismatched
from pyrlt.run import PathLike, Run
from pyrlt.settings import Config, Settings
from pyrlt.settings.readers import DOCUMENTS, GROUPS
from pyrlt.tables.frames import COLUMNS
from pyrlt.tables.groups import build_groups, check_columns, code_of, groups_as_regions, joined
from pyrlt.tables.pipeline import Tables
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
    plot(region=None, *, sex=None, period=None, group=None)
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

    def plot(
        self, region: str | None = None, *, sex: str | None = None, period: str | None = None, group: Several = None
    ) -> "Figure":
        """The regions ranked by e0; or one region's crude and fitted q, with its standard and residuals.

        By default, of both sexes in the latest period. With `by`, `group` has the labels of the one to show.
        """
        from pyrlt.output.plots import plot_life_tables

        view = super()._view.showing(region)
        if self.settings.tables.by and (region is not None or group is not None):
            labels = (str(group),) if isinstance(group, str | int) else tuple(map(str, group or ()))
            if labels not in self._run.groups:
                known = listed(each[0] if len(each) == 1 else each for each in self._run.groups)
                raise InputError(f"Give one of the groups as group=: {known}.")
            region = code_of(region or next(iter(view.main_frame["region"])), labels)
        elif group is not None:
            raise InputError("These tables have no groups. Leave out group=.")
        return plot_life_tables(groups_as_regions(view, self._run.groups), region, sex, period)

    @property
    def _view(self) -> ResultView:
        return groups_as_regions(super()._view, self._run.groups)

    def _repr_html_(self) -> str:
        from pyrlt.output.notebook import life_tables_html

        return life_tables_html(groups_as_regions(super()._view.showing(None), self._run.groups))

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
    by: Several = None,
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
    by : str or list of str, optional
        Further columns of the input, such as "education". Each of their groups gets its own tables.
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
    options = table_options(period, region, sex, method) | {"tables.by": by}
    options |= {"preset": preset, "engine": engine, "strict": strict, "on_mismatch": on_mismatch}
    options |= publish_options(xlsx, report, lang)
    parallelism = Parallelism(jobs, executor, scheduler)
    run = Run.start("tables", data, config, settings, options, r_dir, progress)
    run.refuse_unread(partial(table_uses, run.dataset), DOCUMENTS, GROUPS)
    check_columns(run.settings.tables.by)
    if out is not None:
        run.folder(out).check(
            [f"{name}.csv" for name in (*COLUMNS, "crosscheck")] + LifeTables._documents(run.settings)
        )
    with run.session(parallelism) as session:
        if out is not None and session.r:
            load_libraries()
        tables = build_groups(run.groups, run.settings, session.engine, run.note_log)
    raise_if_mismatched(run, session, out)
    require_a_table(tables)
    result = LifeTables(run, session, joined(tables, run.dataset, run.settings.tables.by))
    del tables  # the result keeps only the arrays that it publishes
    result.life_expectancy["crosscheck"] = result.verdict
    if out is not None:
        result.write(out)
    return result


def table_options(period: Several, region: Several, sex: Several, method: str | None) -> dict[str, Any]:
    return {"tables.periods": period, "tables.regions": region, "tables.sexes": sex, "tables.method": method}


def require_a_table(groups: Mapping[Group, Tables]) -> None:
    if all(len(tables.refused) == len(tables.plan) for tables in groups.values()):
        by_reason: dict[str, list[str]] = {}
        for group, tables in groups.items():
            for series, (_, reason) in tables.refused.items():
                by_reason.setdefault(str(reason), []).append(" ".join((*group, str(series))))
        lines = (f"  {listed(series, 3)}: {reason}." for reason, series in by_reason.items())
        raise InputError("\n".join(["Every table was refused:", *lines]))
