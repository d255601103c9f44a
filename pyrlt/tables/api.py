"""pyrlt.life_tables and its result."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from pyrlt.data.dataset import Data
from pyrlt.data.groups import Group
from pyrlt.errors import InputError, listed
from pyrlt.flags import public
from pyrlt.options import PublishOptions, refuse_unknown
from pyrlt.output.view import ResultView
from pyrlt.results import Publication, raise_if_mismatched
from pyrlt.run import Run
from pyrlt.settings.readers import DOCUMENTS, GROUPS
from pyrlt.tables.exported import table_figures
from pyrlt.tables.frames import COLUMNS
from pyrlt.tables.groups import build_groups, check_columns, code_of, groups_as_regions, tables_of_groups
from pyrlt.tables.pipeline import Tables
from pyrlt.tables.uses import table_uses

if TYPE_CHECKING:
    from pyrlt.output.plots import Ax

Several = str | Sequence[str] | None
Period = str | int | tuple[int, int]
Periods = Period | Sequence[Period] | None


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
    past_omega : DataFrame
        The observed deaths, person-years and rates at the ages that a cut-off of central rates leaves out.
    verdict : str
        Of the cross-check: "passed", "partial", "failed" or "not-run".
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
    plot(region=None, *, sex=None, period=None, group=None, ax=None)
        Returns a Matplotlib figure: the regions ranked by e0, or one region's crude and fitted q. Given `ax`, it
        draws there.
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

    @property
    def past_omega(self) -> pd.DataFrame:
        return self._frames.get("past_omega", pd.DataFrame(columns=COLUMNS["past_omega"]))

    def plot(
        self,
        region: str | None = None,
        *,
        sex: str | None = None,
        period: str | None = None,
        group: Several = None,
        ax: "Ax | None" = None,
    ) -> Any:
        """The regions ranked by e0; or one region's crude and fitted q, with its standard and residuals.

        By default, of both sexes in the latest period. With `by`, `group` has the labels of the one to show.
        It returns a new figure; or draws its first panels in `ax`, one Axes or several, and returns `ax`.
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
        return plot_life_tables(groups_as_regions(view, self._run.groups), region, sex, period, ax)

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


@public
def life_tables(
    data: Data,
    period: Periods = None,
    *,
    region: Several = None,
    sex: Several = None,
    by: Several = None,
    method: str | None = None,
    outputs: Several = None,
    **options: Unpack[PublishOptions],
) -> LifeTables:
    """Builds complete life tables for a country and its regions.

    An argument that is left out takes its value from the settings.

    Parameters
    ----------
    data : path, Dataset or mapping of DataFrame
        An input folder or workbook, what `load` returned, or data frames named as the input tables.
    period : str, pair of years, or a list of them, optional
        Years such as "2016-2018" or (2016, 2018), one year, or "all". By default, the latest three years.
    region : str or list of str, optional
        The codes of the regions to publish. By default, all.
    sex : str or list of str, optional
        Of "male", "female" and "total". By default, all that the data have.
    by : str or list of str, optional
        Further columns of the input, such as "education". Each of their groups gets its own tables.
    method : str, optional
        One method for every level: "crude", "lgm", "brass", "topals", "whittaker", "heligman-pollard",
        "king-karup" or "own".
    outputs : str or list of str, optional
        The tables to write, such as `["life_expectancy"]`. By default, all. The result has every frame all the same.
    **options
        The run options of docs/api.md, such as `engine`, `settings` and `out`.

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
    refuse_unknown("life_tables", options, PublishOptions)
    chosen = table_options(period, region, sex, method) | {"tables.by": by, "tables.outputs": outputs}
    run = Run.start("tables", data, options, chosen)
    run.refuse_unread(partial(table_uses, run.dataset), DOCUMENTS, GROUPS)
    check_columns(run.settings.tables.by)
    run.check_out([*COLUMNS, "crosscheck"], LifeTables._documents(run.settings))
    with run.session() as session:
        tables = build_groups(run.groups, run.settings, session.engine, run.note_log)
    raise_if_mismatched(run, session)
    require_a_table(tables)
    result = LifeTables(
        run, session, tables_of_groups(tables, run.dataset, run.settings.tables.by), partial(table_figures, run)
    )
    del tables  # the result keeps only the arrays that it publishes
    result.life_expectancy["crosscheck"] = result.verdict
    if run.out is not None:
        result.write(run.out)
    return result


def table_options(period: Periods, region: Several, sex: Several, method: str | None) -> dict[str, Any]:
    return {"tables.periods": period, "tables.regions": region, "tables.sexes": sex, "tables.method": method}


def require_a_table(groups: Mapping[Group, Tables]) -> None:
    if all(len(tables.refused) == len(tables.plan) for tables in groups.values()):
        by_reason: dict[str, list[str]] = {}
        for group, tables in groups.items():
            for series, (_, reason) in tables.refused.items():
                by_reason.setdefault(str(reason), []).append(" ".join((*group, str(series))))
        lines = (f"  {listed(series, 3)}: {reason}." for reason, series in by_reason.items())
        raise InputError("\n".join(["Every table was refused:", *lines]))
