"""Parents before children: crude quotients, a method, the closure, the table, its intervals."""

from contextlib import suppress
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.provisional import note_provisional, provisional_year, scaled_up
from pyrlt.engines.engine import Engine
from pyrlt.engines.runner import NothingLeft, Refusal, Runner
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Reason
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.areas import find_areas
from pyrlt.tables.closing import by_closure
from pyrlt.tables.diagnostics import check_graduation, warn_of_old_ages, warn_of_tables
from pyrlt.tables.functions import life_functions, rates_and_abridged
from pyrlt.tables.intervals import expectancies, expectancy_limits
from pyrlt.tables.methods import RELATIONAL, Method, counts_of, method_of, what_is_missing
from pyrlt.tables.open_group import with_open_group
from pyrlt.tables.plan import Plan, make_plan
from pyrlt.tables.screening import check_counts
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch, Context, Crude, Graduated, Limits, Residuals
from pyrlt.tables.standards import STANDARDS, Standards

NO_STANDARD = Reason("no ancestor has a graduated table to be the standard", "add its data, or use crude or lgm")


class Finished(NamedTuple):
    """The tables of a batch that are published, with what only they need."""

    batch: Batch
    basis: str
    mx: Array
    force: Arrays
    abridged: Arrays
    limits: Limits


@dataclass
class Tables:
    """What the pipeline made, before it is laid out."""

    plan: Plan
    finished: list[Finished] = field(default_factory=list)
    refused: dict[Series, Refusal] = field(default_factory=dict)
    standards: dict[Series, str] = field(default_factory=dict)  # the area that gave each its standard
    parents: dict[Series, tuple[str, Array]] = field(default_factory=dict)  # the nearest with a table; its e0 and e65


def build_tables(dataset: Dataset, settings: Settings, engine: Engine, note_log: NoteLog) -> Tables:
    return tables_from(Completion(scaled_up(dataset, settings.provisional), note_log), settings, engine, note_log)


def tables_from(
    view: Completion, settings: Settings, engine: Engine, note_log: NoteLog, screened: bool = True
) -> Tables:
    """Builds the tables from a view that may serve many runs, so that the counts are completed only once."""
    dataset = view.dataset
    plan = make_plan(view, find_areas(dataset, settings, RELATIONAL, note_log), settings, note_log)
    ancestors = {ancestor: None for series in plan for ancestor in series.ancestors if ancestor not in plan}
    missing = what_is_missing(view, settings, list(ancestors))
    series = [*plan, *(ancestor for ancestor in ancestors if ancestor not in missing)]
    counts = list(counts_of(view, settings, series))
    for batch in counts:
        batch.record(view)
    if settings.strict:
        note_log.forbid_completion(settings.accept)
    context = Context(Runner(engine), settings, note_log)
    if screened:
        context.run.refused.update(check_counts(view, settings, series, counts, note_log))
    tables = _Pipeline(view, context, plan, series).run()
    if settings.strict:  # the rule on exposure shows only in the quotients
        note_log.forbid_completion(settings.accept)
    return tables


class _Pipeline:
    def __init__(self, view: Completion, context: Context, plan: Plan, series: list[Series]) -> None:
        self._view, self._context, self._series = view, context, series
        self._refused = context.run.refused
        self._tables = Tables(plan)
        self._provisional = provisional_year(view.dataset, context.settings.provisional)
        self._parents = {ancestor for each in series for ancestor in each.ancestors}
        # What parents hand down.
        self._a0: dict[Series, Array] = {}
        self._closed: dict[Series, Array] = {}
        self._tilt: dict[Series, Array] = {}
        self._expectancy: dict[Series, Array] = {}
        self._standards = {name: kind(context) for name, kind in STANDARDS.items()}

    def run(self) -> Tables:
        def wave(each: Series) -> tuple[int, int, str]:
            return each.area.depth, len(each.period.years), each.area.method

        for _, members in groupby(sorted(self._series, key=wave), key=wave):
            with suppress(NothingLeft):
                self._build(list(members))
        warn_of_old_ages(self._context, [finished.batch for finished in self._tables.finished])
        for each, refusal in self._refused.items():
            if each in self._tables.plan:
                self._tables.refused[each] = refusal
                self._context.warn(Message("refused.table", sex=each.sex, reason=refusal.reason), each)
        return self._tables

    def _build(self, series: list[Series]) -> None:
        method = method_of(self._view.dataset, self._context.settings, series[0])
        for closing, crude, graduated, residuals in self._graduate(series, method):
            with suppress(NothingLeft):
                self._finish(closing, self._close(closing, method, crude, graduated, residuals), method)

    def _graduate(self, series: list[Series], method: Method) -> list[tuple[Context, Crude, Graduated, Residuals]]:
        """Returns the series that were not refused, in a part for each closure."""
        context, unknown = self._context, np.full(TOP, np.nan)
        if method.basis == "central" and context.settings.tables.basis == "auto":
            context.note_log.add("info", Message("central-rates"))
        a0 = [float(_inherit(self._a0, each, np.array(context.settings.crude.default_a0))) for each in series]
        crude = method.observe(context, self._view, series, a0)
        self._hand_down(self._a0, series, crude.a0)

        standard = self._standard(series, self._standards[method.standard]) if method.standard else unknown
        graduated = method.graduate(context, crude, standard)
        residuals = check_graduation(context, crude, graduated)
        parents = [each in self._parents and each not in self._refused for each in series]
        for standards in self._standards.values():
            standards.offer(crude.where(parents), graduated.where(parents))

        left = np.array([each not in self._refused for each in series])
        parts = [(context, left)] if method.basis == "census" else by_closure(context, crude)
        return [
            (closing, crude.where(kept), graduated.where(kept), residuals.where(kept))
            for closing, rows in parts
            if (kept := rows & left).any()
        ]

    def _close(self, context: Context, method: Method, crude: Crude, graduated: Graduated, fit: Residuals) -> Batch:
        series = crude.series
        parent_q = np.array([_inherit(self._closed, each, np.full(TOP, np.nan)) for each in series])
        closed = method.close(context, crude, graduated, parent_q)
        if method.basis != "census" and context.settings.closure.model.fits_open_group:
            parent_tilt = np.array([_inherit(self._tilt, each, np.array(0.0)) for each in series])
            closed = with_open_group(context, self._view, crude, closed, parent_tilt)
            self._hand_down(self._tilt, series, closed.open_group.get("tilt", parent_tilt))
        # A child can borrow only the q of a single age.
        single = (closed.width[:, :TOP] == 1) & (np.arange(TOP) < closed.omega[:, None])
        self._hand_down(self._closed, series, np.where(single, closed.q[:, :TOP], np.nan))
        provisional = np.array([self._provisional in each.period.years for each in series], dtype=float)
        batch = Batch(crude, graduated, fit, closed, life_functions(context, series, closed), provisional)
        self._hand_down(self._expectancy, series, expectancies(batch))
        return batch

    def _standard(self, series: list[Series], standards: Standards) -> Array:
        standards.prepare([each for each in series if each not in self._refused])
        curves = np.full((len(series), TOP), np.nan)
        for row, each in enumerate(series):
            if each in self._refused:
                continue
            if (donor := standards.donor(each)) is None:
                self._refused[each] = Refusal("standard", NO_STANDARD)
                continue
            curves[row], self._tables.standards[each] = standards.known[donor], donor.area.label
            if donor.area is not each.area.parent:
                self._context.warn(Message("other-standard", donor=donor.area.label), each)
        return curves

    def _finish(self, context: Context, batch: Batch, method: Method) -> None:
        batch = batch.where(each in self._tables.plan and each not in self._refused for each in batch.series)
        series, table, force = [batch.series], batch.table, {}
        if method.gives_force:
            force = context.run.attempt_by_position("force_of_mortality", series, lx=table["lx"], Tx=table["Tx"])
        mx, abridged = rates_and_abridged(context, batch)
        for each in batch.series:
            if parent := next((ancestor for ancestor in each.ancestors if ancestor in self._expectancy), None):
                self._tables.parents[each] = parent.area.label, self._expectancy[parent]
        if batch.provisional.any():
            note_provisional(self._view.dataset, context.settings.provisional, context.note_log)
        warn_of_tables(context, batch)
        limits = expectancy_limits(context, batch, method)
        self._tables.finished.append(Finished(batch, method.basis, mx, force, abridged, limits))

    def _hand_down(self, store: dict[Series, Array], series: list[Series], values: Array) -> None:
        rows = zip(series, values, strict=True)
        store.update((each, value) for each, value in rows if each in self._parents and each not in self._refused)


def _inherit(store: dict[Series, Array], series: Series, default: Array) -> Array:
    return next((store[ancestor] for ancestor in series.ancestors if ancestor in store), default)
