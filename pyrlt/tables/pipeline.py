"""Parents before children: crude quotients, a method, the closure, the table, its intervals."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.provisional import note_provisional, provisional_year, scaled_up
from pyrlt.engines.engine import Engine
from pyrlt.engines.runner import NothingLeft, Refusal, Runner
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.methods.contract import Reason
from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.age_groups import given_ex, needs_no_splitting, without_inner_ages
from pyrlt.tables.areas import find_areas
from pyrlt.tables.bases import basis_of, counts_of, what_is_missing
from pyrlt.tables.central import stays_in_groups
from pyrlt.tables.closing import COUNTS, by_closure, close
from pyrlt.tables.diagnostics import check_graduation, warn_of_old_ages, warn_of_tables
from pyrlt.tables.first_age import from_first_age, without_young_ages
from pyrlt.tables.functions import abridged, death_rates, further_indicators, life_functions
from pyrlt.tables.graduations import graduate, graduate_untested, with_graduated_ax
from pyrlt.tables.intervals import against_parent, expectancies, expectancy_limits
from pyrlt.tables.open_group import note_extrapolation, with_open_group
from pyrlt.tables.plan import Plan, make_plan
from pyrlt.tables.screening import check_counts
from pyrlt.tables.series import Series, labeller
from pyrlt.tables.stages import Batch, Figures, gathered, labels_of, rows_of
from pyrlt.tables.standards import STANDARDS
from pyrlt.tables.suppression import withheld_series

NO_STANDARD = Reason("no ancestor has a graduated table to be the standard", "add its data, or use crude or lgm")


@dataclass
class Tables:
    """What the pipeline made, before it is laid out."""

    plan: Plan
    finished: list[Batch] = field(default_factory=list)  # of the tables that are published
    refused: dict[Series, Refusal] = field(default_factory=dict)
    standards: dict[Series, str] = field(default_factory=dict)  # the area that gave each its standard
    parents: dict[Series, str] = field(default_factory=dict)  # the nearest area above that has a table


def build_tables(dataset: Dataset, settings: Settings, engine: Engine, note_log: NoteLog) -> Tables:
    return tables_from(Completion(scaled_up(dataset, settings.provisional), note_log), settings, engine, note_log)


def tables_from(
    view: Completion, settings: Settings, engine: Engine, note_log: NoteLog, screened: bool = True
) -> Tables:
    """Builds the tables from a view that may serve many runs, so that the counts are completed only once."""
    tables = _prepared(view, Context(Runner(engine), settings, note_log), screened).run()
    if settings.strict:  # the rule on exposure shows only in the quotients
        note_log.forbid_completion(settings.accept)
    return tables


def bare_tables(view: Completion, settings: Settings, engine: Engine, rates: bool) -> Tables:
    """Builds just the complete tables, with their death `rates` if asked, and their limits if the settings ask.

    There is no screening, abridging or warning, and no test of a fit that could not refuse it.
    """
    pipeline = _prepared(view, Context(Runner(engine), settings, NoteLog()), screened=False)
    return pipeline.run(bare=True, rates=rates or settings.intervals.enabled)


def crude_batches(view: Completion, context: Context) -> tuple[Plan, list[Batch]]:
    """Runs the first stage alone. The context gets the refusals of the series that were asked for."""
    own = context.apart()
    plan, batches = _prepared(view, own, screened=True).observe()
    context.run.refused.update({each: refusal for each, refusal in own.run.refused.items() if each in plan})
    return plan, batches


def _prepared(view: Completion, context: Context, screened: bool) -> "_Pipeline":
    """Plans the series with their ancestors, and completes and screens their counts."""
    settings, note_log = context.settings, context.note_log
    areas = find_areas(view.dataset, settings, note_log)
    if needs_no_splitting(view.dataset, settings, areas.values()):
        view = view.unsplit()
    plan = make_plan(view, areas, settings, note_log)
    if first_age := view.dataset.first_age:
        note_log.add("info", Message("first-age", age=first_age))
    ancestors = {ancestor: None for series in plan for ancestor in series.ancestors if ancestor not in plan}
    missing = what_is_missing(view, settings, list(ancestors))
    series = [*plan, *(ancestor for ancestor in ancestors if ancestor not in missing)]
    if withheld := withheld_series(view, settings, series):
        context.run.refused.update(withheld)
        series = [each for each in series if each not in withheld]
        note_log.add("info", Message("suppression"))
    counts = list(counts_of(view, settings, series))
    for batch in counts:
        batch.record(view)
    if settings.strict:
        note_log.forbid_completion(settings.accept)
    if screened and series:
        context.run.refused.update(check_counts(view, settings, series, counts, note_log, withheld))
    return _Pipeline(view, context, plan, series)


class _Pipeline:
    def __init__(self, view: Completion, context: Context, plan: Plan, series: list[Series]) -> None:
        self._view, self._context, self._series = view, context, series
        self._refused = context.run.refused
        self._tables = Tables(plan)
        self._provisional = provisional_year(view.dataset, context.settings.provisional)
        parents = {ancestor for each in series for ancestor in each.ancestors}
        # As a method, this would tie the pipeline in a cycle, and keep all its counts in memory after the run.
        self._is_parent = lambda each: each in parents and each not in context.run.refused
        self._a0, self._closed, self._tilt, self._expectancy = (_Heritage(self._is_parent) for _ in range(4))
        self._standards = {name: kind(context) for name, kind in STANDARDS.items()}

    def run(self, bare: bool = False, rates: bool = True) -> Tables:
        for series in self._waves():
            with suppress(NothingLeft):
                self._build(series, series[0].area.method, bare, rates)
        if not bare:
            warn_of_old_ages(self._context, self._tables.finished)
        for each, refusal in self._refused.items():
            if each in self._tables.plan:
                self._tables.refused[each] = refusal
                self._warn(Message("refused.table", sex=each.sex, reason=refusal.reason), each)
        return self._tables

    def observe(self) -> tuple[Plan, list[Batch]]:
        plan, batches = self._tables.plan, []
        for series in self._waves():
            with suppress(NothingLeft):
                batches.append(self._observe(series).only([each in plan for each in series]))
        return plan, [batch for batch in batches if batch.series]

    def _waves(self) -> list[list[Series]]:
        def wave(each: Series) -> tuple[int, int, str]:
            return each.area.depth, len(each.period.years), each.area.method

        return [list(members) for _, members in groupby(sorted(self._series, key=wave), key=wave)]

    def _build(self, series: list[Series], method: str, bare: bool, rates: bool) -> None:
        for context, graduated in self._by_closure(self._graduate(self._observe(series), method, bare)):
            with suppress(NothingLeft):
                batch = self._closing(context, graduated)
                if bare and not any(each in self._tables.plan for each in batch.series):
                    continue
                batch = self._tabulate(context, batch)
                if any(published := [each in self._tables.plan and each not in self._refused for each in batch.series]):
                    finish = self._finish_bare if bare else self._finish
                    batch = _with_rates(context, batch.only(published)) if rates else batch.only(published)
                    batch = without_inner_ages(context, finish(context, batch, method))
                    self._tables.finished.append(from_first_age(batch))

    def _by_closure(self, batch: Batch) -> list[tuple[Context, Batch]]:
        """Returns the series that were not refused, in a part for each closure."""
        left = np.array([each not in self._refused for each in batch.series])
        parts = [(self._context, left)] if batch.closed else by_closure(self._context, batch.crude["top"])
        return [(context, batch.only(kept)) for context, rows in parts if (kept := rows & left).any()]

    def _observe(self, series: list[Series]) -> Batch:
        context, settings, label = self._context, self._context.settings, labeller(series)
        a0 = self._a0.inherited(label(np.full(len(series), settings.crude.default_a0)))
        batch = basis_of(self._view.dataset, settings, series[0]).observe(context, self._view, series, a0)
        if batch.basis == "central" and settings.tables.basis == "auto":
            context.note_log.add("info", Message("central-rates"))
        self._a0.hand_down(batch.crude["a0"])
        provisional = "series", [self._provisional in each.period.years for each in series]
        return replace(batch, crude=batch.crude.assign(provisional=provisional))

    def _graduate(self, batch: Batch, method: str, bare: bool) -> Batch:
        fit = graduate_untested if bare else graduate
        graduated = batch.graduated or fit(self._context, batch.crude, method, self._standard(batch, method))
        graduated = without_young_ages(graduated, batch.first_age)
        residuals = check_graduation(self._context, batch.crude, graduated["q"])
        if any(parents := [self._is_parent(each) for each in batch.series]):
            offered = Batch(batch.crude, graduated=graduated).only(parents)
            for standards in self._standards.values():
                standards.offer(offered)
        return replace(batch, graduated=graduated, residuals=residuals)

    def _standard(self, batch: Batch, method: str) -> Figures:
        if (kind := GRADUATIONS[method].standard) is None:
            return np.nan
        standards, series = self._standards[kind], [each for each in batch.series if each not in self._refused]
        standards.prepare(series)
        for each in series:
            if (donor := standards.donor(each)) is None:
                self._refused[each] = Refusal("standard", NO_STANDARD)
                continue
            self._tables.standards[each] = donor.area.label
            if donor.area is not each.area.parent:
                self._warn(Message("other-standard", donor=donor.area.label), each)
        return standards.of(batch)

    def _closing(self, context: Context, batch: Batch) -> Batch:
        closed = batch.closed or self._close(context, batch)
        if any(map(self._is_parent, batch.series)):
            # A child can borrow only the q of a single age.
            q, width, age, omega = (closed.variables[name] for name in ("q", "width", "age", "omega"))
            single = closed["q"].copy(data=q.where((width == 1) & (age < omega)))
            self._closed.hand_down(single.sel(age=slice(TOP - 1)))
        return replace(batch, closed=closed)

    def _tabulate(self, context: Context, batch: Batch) -> Batch:
        table = life_functions(context, batch.closed)
        if any(map(self._is_parent, batch.series)):
            self._expectancy.hand_down(expectancies(given_ex(table, batch.closed)))
        return replace(batch, table=table)

    def _close(self, context: Context, batch: Batch) -> xr.Dataset:
        settings, q = context.settings, batch.graduated["q"]
        grouped = batch.basis == "central" and stays_in_groups(settings, batch.series[0])
        if batch.basis == "central" and settings.central.ages != "single" and not grouped:
            message = Message("abridged-later")
            for each in batch.series:
                context.note_log.add("info", message, each.area.label)
        closed = close(context, q, batch.crude, self._closed.inherited(xr.full_like(q, np.nan)), batch.rates, grouped)
        if settings.closure.model.fits_open_group:
            parent_tilt = self._tilt.inherited(xr.zeros_like(closed["cut"]))
            closed = with_open_group(context, self._view, replace(batch, closed=closed), parent_tilt)
            self._tilt.hand_down(closed.get("tilt", parent_tilt))
        return closed.assign(ax=with_graduated_ax(closed["ax"], closed["q"], batch.graduated))

    def _finish_bare(self, context: Context, batch: Batch, method: str) -> Batch:
        if not context.settings.intervals.enabled:
            return batch
        return replace(batch, limits=expectancy_limits(context, batch, method))

    def _finish(self, context: Context, batch: Batch, method: str) -> Batch:
        closed, table = batch.closed, batch.table
        if closed.attrs["grouped"]:
            short = table.assign(closed[COUNTS]).isel(age=(closed["width"] > 0).any("series").values)
        else:
            short = abridged(context, table)
        if batch.crude["provisional"].any():
            note_provisional(self._view.dataset, context.settings.provisional, context.note_log)
        warn_of_tables(context, batch)
        note_extrapolation(context, self._view, batch)

        limits = expectancy_limits(context, batch, method)
        limits["vs_parent"] = against_parent(self._expectancy.inherited(xr.full_like(limits["lower"], np.nan)), limits)
        self._tables.parents |= {each: up.area.label for each in batch.series if (up := self._expectancy.donor(each))}
        table = gathered(table, further_indicators(context, without_young_ages(table, batch.first_age)))
        return replace(batch, table=table, abridged=short, limits=limits)

    def _warn(self, message: Message, series: Series) -> None:
        self._context.note_log.add("warning", message, series.area.label, 1, series.period.years)


def _with_rates(context: Context, batch: Batch) -> Batch:
    """Adds the death rates that the tables imply. Where q came straight from a central rate, that rate stands."""
    rates, closed = death_rates(context, batch.table), batch.closed.variables
    table = gathered(batch.table, rates if batch.basis == "census" else rates[["mx"]])
    if batch.rates:
        stands = closed["q"] == closed["crude_q"]
        if context.settings.closure.model.cuts_off:  # at omega, d / L is 2 whatever the data
            stands |= (closed["q"] == 1) & closed["mx"].notnull()
        table["mx"] = closed["mx"].where(stands, table.variables["mx"])
    return replace(batch, table=table)


class _Heritage:
    """A figure or a schedule that parents hand down to the series below them."""

    def __init__(self, is_parent: Callable[[Series], bool]) -> None:
        self._is_parent, self._known = is_parent, dict[Series, Array]()

    def hand_down(self, values: xr.DataArray) -> None:
        rows = zip(labels_of(values), rows_of(values), strict=True)
        self._known.update((each, row) for each, row in rows if self._is_parent(each))

    def donor(self, series: Series) -> Series | None:
        return next((ancestor for ancestor in series.ancestors if ancestor in self._known), None)

    def inherited(self, default: xr.DataArray) -> xr.DataArray:
        """Returns what each series has from its nearest ancestor, or else its row of the default."""
        rows = zip(map(self.donor, labels_of(default)), default.values, strict=True)
        return default.copy(data=np.array([self._known[donor] if donor else own for donor, own in rows]))
