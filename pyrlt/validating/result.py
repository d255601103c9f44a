"""The result of a validation, and the evidence that it writes."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.engines.comparison import Comparison, Divergence
from pyrlt.engines.session import Session
from pyrlt.flags import for_caller
from pyrlt.methods.catalogue import COMPARED
from pyrlt.methods.contract import Tolerance
from pyrlt.methods.own import OWN_METHODS
from pyrlt.methods.results import AGAINST
from pyrlt.notes import Note, grouped
from pyrlt.output.folder import Writer
from pyrlt.output.writers import text_writer
from pyrlt.results import Result
from pyrlt.run import Run
from pyrlt.validating.accepted import of_tolerances
from pyrlt.validating.against import own_tolerance
from pyrlt.validating.agreement import Agreement, located
from pyrlt.validating.explanation import Explanation
from pyrlt.validating.junit import junit_xml
from pyrlt.validating.legacy import Legacy
from pyrlt.validating.page import evidence_page
from pyrlt.validating.production.production import Production
from pyrlt.validating.reproducer import reproducer_files

FILES = ("junit.xml", "validation.html")
GAPS = ("not-compared", "script-not-run")  # the kinds of note that a verdict must be read with
IN_FINDINGS = (*GAPS, "own-scripts", "radix", "file-regions", "tolerance-overridden")
MOST_REPRODUCERS = 3  # for one routine; a projection calls some of them dozens of times
UNMATCHED = "unmatched"  # in the summary, the rows and cells that could not be compared
SCRIPT = "r_script"  # in the summary, in the place of a routine
SUMMARY = ["routine", "quantity", "compared", "max_abs", "max_rel", "failed", "first_failure"]


class Validation(Result):
    """The result of `validate`.

    Attributes
    ----------
    passed : bool
        Whether the engines agree, and so does the old file if there is one, which must be complete.
    outcome : str
        "passed", "passed with accepted differences", "passed in part" or "failed".
    accepted : list
        Each accepted difference of the settings: its name, terms, the figures that it let pass, its greatest
        effect on e0, and the series that go beyond it.
    findings, gaps : list of str
        The verdict in sentences. They end with the gaps, which say what was not compared.
    other_notes : list
        The notes that the findings do not repeat.
    summary : DataFrame
        A row for each routine and quantity, with the largest difference, the tolerance and, against a file, the
        largest difference that is `allowed`.
    first_divergence : named tuple or None
        The first value on which the engines differ: its routine, series, quantity, at, r and python.
    effects : DataFrame
        Each engine's own headline figures: e0 and e65, or those of a projection's last year.
    against, unmatched : DataFrame or None
        The figures shared with the old file, and the rows on one side only.
    explanation : object or None
        What `explain` found: its lines, which say it in sentences, the next command, and its changes, toml,
        error_before and error_after.
    production : object or None
        What a pass leaves for a yearly run: its toml, and its lines, which say how the exports compare.
    verdict, crosscheck, settings, notes, record, folder
        As in `LifeTables`.

    Methods
    -------
    write(out)
        Writes what the command line writes to the folder `out`, and returns its path.

    Examples
    --------
    >>> import pandas as pd
    >>> pd.DataFrame({"region": ["X"], "sex": ["male"], "e0": [77.12]}).to_csv("old.csv", index=False)
    >>> validation = pyrlt.validate("data", region="X", sex="male", against="old.csv", engine="python")
    >>> validation.passed
    False
    >>> validation.against[["quantity", "old", "new"]].round(2)
      quantity    old    new
    0       e0  77.12  77.84
    """

    def __init__(
        self,
        run: Run,
        session: Session,
        findings: list[str],
        gaps: list[str],
        first_divergence: Divergence | None,
        effects: pd.DataFrame,
        agreement: Agreement | None,
        explanation: Explanation | None,
        legacy: Legacy | None,
        production: Callable[[], Production | None],
    ) -> None:
        frames = {"against": agreement.cells, "unmatched": agreement.unmatched} if agreement else {}
        super().__init__(run, session, {name: frame.drop(columns="series") for name, frame in frames.items()})
        self._comparison = session.comparison or Comparison(session.overrides)
        let_pass = {**self._comparison.let_pass, **(agreement.let_pass if agreement else {})}
        self.accepted = agreement.accepted if agreement else []
        self.accepted = [*self.accepted, *of_tolerances(run.settings.accepted_differences, let_pass)]
        is_sound = self.verdict != "failed" and not (legacy and legacy.fault)
        self.passed: bool = is_sound and (agreement is None or agreement.passed)
        self.outcome: str = "passed" if self.passed else "failed"
        if self.passed and agreement and not agreement.is_complete:
            self.outcome = "passed in part"
        elif self.passed and any(each.figures for each in self.accepted):
            self.outcome = "passed with accepted differences"
        self._verdict_lines = findings = [*findings, *map(str, self.accepted)]
        findings += [legacy.kept] if legacy and legacy.kept and self._withheld else []
        self._legacy = legacy
        self._overridden = [note.message for note in run.note_log.notes if note.kind == "tolerance-overridden"]
        self._gaps = gaps
        self._findings = [*findings, *(f"Tolerance overridden: {line}" for line in self._overridden), *gaps]
        self.findings, self.gaps = list(map(for_caller, self._findings)), list(map(for_caller, gaps))
        self.first_divergence = first_divergence
        self.effects = effects
        self.against: pd.DataFrame | None = self._frames.get("against")
        self.unmatched: pd.DataFrame | None = self._frames.get("unmatched")
        self.production = production() if self.passed else None
        self._scripts = session.r.scripts if session.r else None
        self._ported = session.ported.scripts if session.ported else None
        self._agreement = agreement
        self.summary: pd.DataFrame = self._summarise()
        self.explanation = replace(explanation, failures=self._failures()) if explanation else None
        against = "not-run" if agreement is None else "passed" if agreement.passed else "failed"
        against += " in part" * bool(agreement and agreement.passed and not agreement.is_complete)
        self.record |= {"against": against, "findings": self._findings, "outcome": self.outcome}
        self.record["accepted_differences"] = [each.record for each in self.accepted]
        self.record |= {"legacy": legacy.record} if legacy else {}
        if self.production:
            self.record["production"] = {"findings": self.production.lines, "cells": self.production.exports.counts}

    def __repr__(self) -> str:
        return "\n".join(
            [f"<Validation {self.outcome}>", *self.findings, *(self.production.lines if self.production else ())]
        )

    @property
    def other_notes(self) -> list[Note]:
        """The notes that the findings do not repeat."""
        return [note._replace(message=for_caller(note.message)) for note in self._other_notes]

    @property
    def _other_notes(self) -> list[Note]:
        return [note for note in self._run.note_log.notes if note.kind not in IN_FINDINGS]

    @property
    def _withheld(self) -> bool:
        return not self.passed and self.settings.on_mismatch == "stop"

    def _summarise(self) -> pd.DataFrame:
        rows: list[tuple[Any, ...]] = []
        for key, part in self.crosscheck.groupby(["routine", "quantity"], sort=False):
            bad = part[~part["ok"]]
            first = "".join(f"{row.series} {row.at}".strip() for row in bad.head(1).itertuples())
            rows.append((*key, part["compared"].sum(), part["max_abs"].max(), part["max_rel"].max(), len(bad), first))
        seen = {row[:2] for row in rows}
        rows += [(*key, 0, np.nan, np.nan, 0, "") for key in self._comparison.left_out if key not in seen]
        for quantity, part in self._agreement.cells.groupby("quantity", sort=False) if self._agreement else ():
            bad, gap = part[~part["ok"]], part["difference"].abs()
            relative = (gap / part["old"].abs().replace(0, np.nan)).max()
            rows.append(
                (AGAINST.name, quantity, len(part), gap.max(), relative, len(bad), "".join(bad["place"].head(1)))
            )
        if self._agreement and len(lost := self._agreement.unmatched.query("not ok")):
            rows.append((AGAINST.name, UNMATCHED, len(lost), np.nan, np.nan, len(lost), located(lost.iloc[0])))
        if self._legacy and self._legacy.fault:
            rows.append((SCRIPT, "renv", 1, np.nan, np.nan, 1, "renv did not load"))
        order = [*COMPARED, SCRIPT]
        summary = pd.DataFrame(sorted(rows, key=lambda row: order.index(row[0])), columns=SUMMARY)
        keys, overrides = list(zip(summary["routine"], summary["quantity"], strict=True)), self._comparison.overrides
        defaults = {(name, o.name): o.tolerance for name, routine in COMPARED.items() for o in routine.results}
        defaults[AGAINST.name, UNMATCHED] = defaults[SCRIPT, "renv"] = Tolerance(0, 0)
        rtol, atol = zip(
            *(overrides.get(key) or defaults.get(key) or own_tolerance(key[1]) for key in keys), strict=True
        )
        largest = self._agreement.cells.groupby("quantity")["allowed"].max() if self._agreement else {}
        allowed = summary["quantity"].map(largest).where(summary["routine"] == AGAINST.name).astype(float)
        overridden = [key in overrides for key in keys]
        return summary.assign(rtol=rtol, atol=atol, overridden=overridden, ok=summary["failed"] == 0, allowed=allowed)

    def _failures(self) -> tuple[str, ...]:
        """Names in a few words each thing that fails the validation."""
        failures = ["R and Python disagree"] * (self.verdict == "failed")
        failures += ["renv did not load for the script"] * bool(self._legacy and self._legacy.fault)
        return (*failures, *(self._agreement.failures if self._agreement else ()))

    def _files(self) -> dict[str, Writer]:
        files = super()._files() | (self._legacy.files if self._legacy else {})
        files |= self.production.files if self.production else {}
        files["junit.xml"] = text_writer(junit_xml(self.outcome, self.summary, self._findings, self._gaps))
        files["validation.html"] = text_writer(self._page())
        if self.explanation:
            files["explain.toml"] = text_writer(self.explanation.toml + "\n")
        calls: Counter[str] = Counter()
        for number, mismatch in enumerate(self._comparison.mismatches, 1):
            assert self._scripts is not None
            calls[mismatch.call.routine.name] += 1
            if calls[mismatch.call.routine.name] > MOST_REPRODUCERS or mismatch.call.routine.name in OWN_METHODS:
                continue  # a user's own method has its pytest file instead
            folder = f"reproducers/{number:02}-{mismatch.call.routine.name}"
            made = reproducer_files(mismatch, self._scripts, self._ported)
            files |= {f"{folder}/{name}": writer for name, writer in made.items()}
        return files

    def _series_against(self) -> set[str]:
        return set(self._agreement.cells["series"]) if self._agreement else set()

    def _units_of_failures(self) -> np.ndarray:
        """Says what each row of the summary counts as failed: the engines are compared by series, a file by value."""
        summary = self.summary
        against = summary["routine"] == AGAINST.name
        kinds = [summary["routine"] == SCRIPT, against & (summary["quantity"] == UNMATCHED), against]
        return np.select(kinds, ["script", "unplaced", "value"], "series")

    def _page(self) -> str:
        by_age = dict(self._comparison.by_age)
        if self._agreement and len(cells := self._agreement.cells):
            age = cells["age"].mask(cells["age"] == "", cells["quantity"]).str.extract(r"(\d+)", expand=False)
            cells = cells.assign(age=age.astype(float), share=cells["difference"].abs() / cells["allowed"])
            cells = cells[cells["quantity"].isin([output.name for output in AGAINST.outputs])]
            for quantity, part in cells.dropna(subset="age").groupby("quantity", sort=False):
                by_age[AGAINST.name, quantity] = part.groupby("age")["share"].max()
        context = {
            "passed": self.passed,
            "outcome": self.outcome,
            "accepted": self.accepted,
            "findings": self._verdict_lines,
            "gaps": self._gaps,
            "overridden": self._overridden,
            "series": list(self.effects["series"].unique()) or sorted(self._series_against()),
            "explanation": self.explanation,
            "production": self.production,
            "summary": list(self.summary.assign(unit=self._units_of_failures()).itertuples()),
            "record": self.record,
            "notes": grouped(self._other_notes),
        }
        return evidence_page(context, by_age)


def overview(summary: pd.DataFrame) -> pd.DataFrame:
    """Shortens a summary for a terminal: statuses and diagnostics that agree become one row a routine.

    Against a file, the whole allowance stands in the place of the tolerance.
    """
    has_allowance = summary["allowed"].notna()
    summary = summary.assign(rtol=summary["rtol"].mask(has_allowance), atol=summary["allowed"].fillna(summary["atol"]))
    minor = {(name, o.name) for name, r in COMPARED.items() for o in r.results if o.diagnostic or o.name == "status"}
    folded = summary["ok"] & ~summary["overridden"] & pd.MultiIndex.from_frame(summary[SUMMARY[:2]]).isin(minor)
    parts = []
    for routine, rows in summary.groupby("routine", sort=False):
        parts.append(rows[~folded[rows.index]])
        rest = rows[folded[rows.index] & (rows["compared"] > 0) & (rows["quantity"] != "status")]
        if len(rest):
            row = {"routine": routine, "quantity": f"diagnostics ({len(rest)})", "failed": 0}
            row |= {"compared": rest["compared"].sum(), **rest[["max_abs", "max_rel"]].max()}
            parts.append(pd.DataFrame([row]))
    return pd.concat(parts, ignore_index=True)
