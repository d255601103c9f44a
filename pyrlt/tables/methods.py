"""The table of methods: what each needs, and its steps."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.methods.arrays import Array
from pyrlt.settings import Settings
from pyrlt.tables import census, central, graduations
from pyrlt.tables.closing import close_quotients, close_rates
from pyrlt.tables.counts import SeriesCounts, period_counts
from pyrlt.tables.graduations import Influence
from pyrlt.tables.quotients import crude_quotients
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch, Closed, Context, Crude, Graduated


def _lexis_quotients(context: Context, view: Completion, series: list[Series], a0: Sequence[float]) -> Crude:
    return crude_quotients(context.run, view, series, a0, context.settings.crude, context.note_log)


@dataclass(frozen=True)
class Method:
    """The steps of a method. `graduate` and `close` get the kind of Crude that `observe` gives."""

    graduate: Callable[[Context, Any, Array], Graduated]
    standard: str | None = None  # the kind of standard that `graduate` needs, if any
    standard_by: str | None = None  # the method that makes a standard for children, if this one makes none
    influence: Callable[[Batch, Settings], Influence] = graduations.crude_influence
    # The rest differs only for a method that does not start from Lexis quotients.
    counts: Callable[[Completion, list[Series]], SeriesCounts] = period_counts
    observe: Callable[[Context, Completion, list[Series], Sequence[float]], Crude] = _lexis_quotients
    close: Callable[[Context, Any, Graduated, Array], Closed] = close_quotients
    basis: str = "cohorts"  # or central, or census, which has a closure of its own
    gives_force: bool = False  # mu and 5m


METHODS = {
    "crude": Method(graduations.leave_crude, standard_by="lgm"),
    "lgm": Method(graduations.lgm),
    "brass": Method(graduations.brass, standard="graduated", influence=graduations.brass_influence),
    "topals": Method(graduations.topals, standard="smoothed", influence=graduations.topals_influence),
    "king-karup": Method(
        census.graduate,
        influence=census.influence,
        counts=census.census_counts,
        observe=census.observe,
        close=census.close,
        basis="census",
        gives_force=True,
    ),
}
RELATIONAL = {name for name, method in METHODS.items() if method.standard}


def method_of(dataset: Dataset, settings: Settings, series: Series) -> Method:
    """Returns the steps of a series: those of its area's method, on cohort quotients or on central rates."""
    method = METHODS[series.area.method]
    if method.basis != "cohorts" or not central.uses_central_rates(dataset, settings, series):
        return method
    counts = partial(central.central_counts, settings=settings)
    return replace(method, counts=counts, observe=central.observe, close=close_rates, basis="central")


def counts_of(view: Completion, settings: Settings, series: Iterable[Series]) -> Iterator[SeriesCounts]:
    """Yields the counts of some series, in batches that have one method and one length of period."""
    batches: dict[tuple[str, int], list[Series]] = {}
    for each in series:
        batches.setdefault((each.area.method, each.period.last - each.period.first), []).append(each)
    return (method_of(view.dataset, settings, batch[0]).counts(view, batch) for batch in batches.values())


def what_is_missing(view: Completion, settings: Settings, series: Sequence[Series]) -> dict[Series, str]:
    """Returns the series that the data do not cover, in their order, each with the cause."""
    batches = counts_of(view, settings, series)
    causes = {counts.series[row]: cause for counts in batches for row, cause in counts.missing().items()}
    return {each: causes[each] for each in series if each in causes} if causes else {}
