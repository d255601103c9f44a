"""What the Python functions return."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from copy import copy
from pathlib import Path
from typing import Any, Self

import pandas as pd

from pyrlt.engines.comparison import Comparison
from pyrlt.engines.session import Session
from pyrlt.errors import MismatchError
from pyrlt.exports.figures import Figures
from pyrlt.exports.files import exported
from pyrlt.flags import for_caller, public
from pyrlt.languages import Message
from pyrlt.notes import Note
from pyrlt.options import PathLike
from pyrlt.output import withheld
from pyrlt.output.folder import Writer
from pyrlt.output.long_table import Frames, Table
from pyrlt.output.view import ResultView
from pyrlt.output.writers import bytes_writer, table_writers, text_writer
from pyrlt.run import Run
from pyrlt.settings import Settings

REPORT = "report.html"


class Result:
    """The part that every result has: its cross-check, settings, notes and record.

    Results are returned by functions such as `life_tables` and `project`, and are not made directly.

    Attributes
    ----------
    verdict : str
        "passed" if R and Python agreed, "failed" if they did not, and "not-run" if only one of them ran.
        It is "partial" if they agreed, but a method of your own ran in one language alone.
    crosscheck : pandas.DataFrame
        The comparison of the engines, with a row for each routine, series and quantity. It is empty if only one ran.
    settings : Settings
        The settings that the run used, with their defaults.
    notes : pandas.DataFrame
        Everything that was completed, assumed or left out. The columns are level, kind, region, message, cells and
        years. The notes on a withheld level are not here, but in the file withheld_notes.csv.
    record : dict
        The content of run.json, less what is added on writing: the versions, settings, notes, and the hashes of the
        inputs and scripts.
    folder : pathlib.Path or None
        Where the result was last written, if anywhere.

    Examples
    --------
    >>> import pyrlt
    >>> result = pyrlt.life_tables("data", region="X", method="crude", engine="python")
    >>> result.verdict, result.record["engine"], result.folder
    ('not-run', 'python', None)
    """

    def __init__(self, run: Run, session: Session, frames: Mapping[str, Table]) -> None:
        self.verdict = session.verdict
        self.crosscheck: pd.DataFrame = (session.comparison or Comparison()).to_frame()
        self._port_tests = session.own.port_tests.files(session.overrides)
        self.settings: Settings = run.settings
        self._run = run
        self._public_notes, self._withheld_notes = withheld.split_notes(
            run.note_log.notes, self._withheld_regions, run.settings.format
        )
        worded = [note._replace(message=for_caller(note.message)) for note in self._public_notes]
        self.notes: pd.DataFrame = pd.DataFrame(worded, columns=Note._fields)
        self.record: dict[str, Any] = run.record(session, self.verdict)
        self.record["notes"] = [note._asdict() for note in self._public_notes]
        self.folder: Path | None = None
        self._frames = Frames(frames)

    @public
    def write(self, out: PathLike) -> Path:
        """Writes the files that the command line writes.

        Parameters
        ----------
        out : str or path-like
            The results folder. It is made if it is missing, and earlier results of the same command are replaced.

        Returns
        -------
        pathlib.Path
            The folder that the files went to. If the cross-check failed and `on_mismatch` is "stop", that is the
            subfolder `mismatch`, and earlier results stay.

        Raises
        ------
        InputError
            If the folder cannot be written, or writing would replace an input or a file that is not pyrlt's.

        Examples
        --------
        >>> import pyrlt
        >>> result = pyrlt.life_tables("data", region="X", method="crude", engine="python")
        >>> (result.write("written") / "life_tables.csv").exists()
        True
        """
        self.folder = self._run.folder(out).publish(self._files(), self.record, mismatch=self._withheld)
        return self.folder

    @property
    def _withheld(self) -> bool:
        return self.verdict == "failed" and self.settings.on_mismatch == "stop"

    @property
    def _withheld_regions(self) -> frozenset[str]:
        if self._run.command not in ("tables", "project"):
            return frozenset()
        return withheld.withheld_regions(self._run.dataset.hierarchy, self.settings.publish)

    def _files(self) -> dict[str, Writer]:
        tables = {name: self._frames.stored(name) for name in self._frames if self._run.writes(name)}
        tables["crosscheck"] = self.crosscheck
        if self._withheld_notes:
            tables[withheld.TABLE] = pd.DataFrame(self._withheld_notes, columns=Note._fields)
        tests = {name: text_writer(text) for name, text in self._port_tests.items()}
        return table_writers(tables, self.settings.format) | tests


class Publication(Result, ABC):
    """A result that is also written for people: as a report, and as a workbook if the settings ask for one."""

    _WORKBOOK: str

    def __init__(
        self, run: Run, session: Session, frames: Mapping[str, Table], figures: Callable[[Frames], Figures]
    ) -> None:
        exports = run.settings.exports
        self._exports = exported(exports, figures(Frames(frames)), run.note_log) if exports else {}
        super().__init__(run, session, frames)

    @classmethod
    def _documents(cls, settings: Settings) -> list[str]:
        return [REPORT] * settings.publish.report + [cls._WORKBOOK] * settings.publish.xlsx

    @property
    def _view(self) -> ResultView:
        regions, notes = self._run.dataset.hierarchy, self._run.note_log.notes
        return ResultView(
            self._frames,
            regions,
            self.settings,
            self.record,
            self.crosscheck,
            notes,
            self._withheld_regions,
            self._run.dataset.first_age,
        )

    @property
    def _to_read(self) -> list[str]:
        """The documents of this result. There is no report if all its regions are withheld."""
        is_empty = self._withheld_regions and self._view.is_empty
        return [name for name in self._documents(self.settings) if not (is_empty and name == REPORT)]

    def _public(self) -> Self:
        """Returns a copy whose frames have no withheld region, for the terminal."""
        if not self._withheld_regions:
            return self
        shown, frames = copy(self), self._view.frames
        shown._frames = Frames({name: frames[name] for name in frames})
        vars(shown).update({name: shown._frames[name] for name in frames if name in vars(self)})
        return shown

    @abstractmethod
    def _report(self) -> str: ...

    @abstractmethod
    def _write_workbook(self, path: Path) -> None: ...

    def _files(self) -> dict[str, Writer]:
        writers: dict[str, Writer] = {
            REPORT: lambda path: text_writer(self._report())(path),
            self._WORKBOOK: self._write_workbook,
        }
        exports = {name: bytes_writer(content) for name, content in self._exports.items()}
        return super()._files() | {name: writers[name] for name in self._to_read} | exports


def raise_if_mismatched(run: Run, session: Session) -> None:
    """Raises MismatchError if the engines disagree, or notes it if the settings ask only for a warning.

    With the error, only the comparison is written, beside the earlier results.
    """
    comparison = session.comparison
    if comparison is None or not comparison.mismatches:
        return
    first = comparison.mismatches[0].divergence
    if run.settings.on_mismatch == "warn":
        run.note_log.add("warning", Message("mismatch", first=first.message))
        return
    evidence = Result(run, session, {})
    place = f" The comparison is in {evidence.write(run.out)}." if run.out is not None else ""
    place += "".join(f" {name} there repeats it." for name in evidence._port_tests if place and first.routine in name)
    raise MismatchError(
        f"R and Python disagree, so nothing is published. First: {first}.{place} `pyrlt validate` gives the effect "
        "on the results and a reproducer; --on-mismatch warn publishes R's figures, marked.",
        evidence,
    )
