"""pyrlt.check and its result."""

from pathlib import Path
from typing import Unpack

import pandas as pd

from pyrlt.checking.base_years import projection_base_years
from pyrlt.checking.contents import contents
from pyrlt.checking.periods import life_table_periods, single_years
from pyrlt.checking.run_warnings import note_run_warnings
from pyrlt.data.anomalies import all_findings, as_frame
from pyrlt.data.anomalies.screening import note_findings
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Data, refuse_missing
from pyrlt.data.provisional import scaled_up
from pyrlt.flags import public
from pyrlt.notes import Note
from pyrlt.options import BasicOptions, PathLike, refuse_unknown
from pyrlt.output.writers import table_writers
from pyrlt.projection.api import own_assumptions
from pyrlt.run import Run
from pyrlt.settings import Settings

FRAMES = (
    "regions",
    "contents",
    "reading",
    "periods",
    "projections",
    "completion",
    "warnings",
    "oddities",
    "single_years",
)


class DataCheck:
    """The result of `check`.

    Its data frames are named as the files of `pyrlt check --out`, and docs/checking-rules.md has their columns.

    Attributes
    ----------
    regions, contents : DataFrame
        The regions, and what each table holds by region, sex and year.
    reading : DataFrame
        The choices made in reading the files.
    periods, projections : DataFrame
        The periods of life tables and the base years of projections: which are possible, and what the others miss.
    single_years : DataFrame
        The years of each region that give a table of their own, from central rates.
    completion, warnings : DataFrame
        What a run would complete, and what it would warn of.
    oddities : DataFrame
        The anomalies in the counts, each with its likely causes.
    settings : Settings
        Every setting of the check.

    Methods
    -------
    write(out)
        Writes what the command line writes to the folder `out`, and returns its path.

    Examples
    --------
    >>> import pandas as pd
    >>> deaths = pd.read_csv("data/deaths.csv")
    >>> deaths.loc[deaths["year"] == 2010, "deaths"] *= 2
    >>> found = pyrlt.check(pyrlt.load("data", deaths=deaths))
    >>> found.oddities.query("kind == 'spike' and region == 'X'")[["table", "years"]].values.tolist()
    [['deaths', '2010']]
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        files = own_assumptions(run)
        dataset, note_log = run.dataset, run.note_log
        if "deaths" not in dataset.counts and not (files or dataset.of_rates):
            refuse_missing("deaths", dataset.path, dataset.notes)
        view = Completion(dataset, note_log)
        scaled = scaled_up(dataset, run.settings.provisional)  # only life tables scale a provisional year
        tables_view = view if scaled is dataset else Completion(scaled, note_log)
        self.settings: Settings = run.settings
        self.regions: pd.DataFrame = dataset.regions
        self.contents: pd.DataFrame = contents(dataset)
        choices = [(note.kind, note.message) for note in dataset.notes if note.level == "info"]
        self.reading: pd.DataFrame = pd.DataFrame(choices, columns=["kind", "message"])
        self.periods: pd.DataFrame = life_table_periods(tables_view, run.settings, note_log)
        self.single_years: pd.DataFrame = single_years(tables_view, run.settings)
        self.projections: pd.DataFrame = projection_base_years(view, run.settings, files, note_log)
        self.oddities: pd.DataFrame = as_frame(all_findings(view))
        note_findings(dataset, all_findings(tables_view), note_log)
        note_run_warnings(tables_view, note_log)

        notes = pd.DataFrame(note_log.notes, columns=Note._fields)
        completed, warned = (notes[notes["level"] == level] for level in ("completion", "warning"))
        completed = completed.assign(accepted=completed["kind"].isin(run.settings.accept))
        columns = ["kind", "region", "years", "message"]
        self.completion: pd.DataFrame = completed[[*columns, "cells", "accepted"]].reset_index(drop=True)
        self.warnings: pd.DataFrame = warned[columns].reset_index(drop=True)

    @public
    def write(self, out: PathLike) -> Path:
        """Writes what the command line writes, and returns the folder that it went to."""
        with self._run.session() as session:
            record = self._run.record(session, "not-run")
        # The files hold the notes, and a run that takes these settings must choose its own engine.
        record["notes"], record["settings"]["engine"] = [], None
        files = table_writers({name: getattr(self, name) for name in FRAMES}, self._run.settings.format)
        return self._run.folder(out).publish(files, record)

    def __repr__(self) -> str:
        periods = self.periods.loc[self.periods["possible"], "period"].nunique()
        return (
            f"<DataCheck of {len(self.regions)} regions: {periods} life-table periods, "
            f"{len(self.warnings)} warnings, {len(self.oddities)} oddities>"
        )


@public
def check(data: Data, **options: Unpack[BasicOptions]) -> DataCheck:
    """Shows what the data hold, what can be computed from them, what would be completed, and what looks wrong.

    It needs no R.

    Parameters
    ----------
    data
        As for `life_tables`.
    **options
        The run options of docs/api.md, such as `preset`, `settings` and `out`.

    Returns
    -------
    DataCheck
        Everything that was found.

    Raises
    ------
    InputError
        If the data or the settings do not load.

    Examples
    --------
    >>> pyrlt.check("data").periods.query("default")["period"].unique().tolist()
    ['2022-2024']
    """
    refuse_unknown("check", options, BasicOptions)
    run = Run.start("check", data, options, {"engine": "python"}, "projection")
    run.check_out(FRAMES)
    result = DataCheck(run)
    if run.out is not None:
        result.write(run.out)
    return result
