"""The stages of a life table: the figures that show each, and the settings that are tried for it."""

from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from pyrlt.data.ages import WIDTH
from pyrlt.methods.arrays import Mask, ratio
from pyrlt.reading.fields import UNKNOWN
from pyrlt.settings.central import A0_RULES
from pyrlt.settings.section import merged
from pyrlt.tables.central import PERSON_YEARS
from pyrlt.validating.explain.closures import closure_changes, last_ages
from pyrlt.validating.explain.figures import AGE, AT, OLD_AGE, QUANTITIES
from pyrlt.validating.explain.graduations import graduation_changes
from pyrlt.validating.explain.trial import Change, Trial

CONVERSIONS = ("linear", "exponential")
NEVER = 1e9  # so many infant deaths that a(0) is always the default


class Stage(NamedTuple):
    name: str
    cells: Callable[[Trial], Mask]
    changes: Callable[[Trial, Mask], Iterator[Change]]
    sample: bool = True  # its changes are tried on a few series first
    is_fitted: bool = False  # so that counts that differ a little leave no figure exact


def _cells(trial: Trial, quantities: tuple[str, ...], ages: Mask | bool = True) -> Mask:
    rows = np.isin(QUANTITIES, quantities)[:, None]
    return trial.old.given & rows & np.broadcast_to(ages, trial.old.end.shape)[:, None]


def _infants(trial: Trial) -> Mask:
    """Age 0, and the group 1-4, whose years lived may follow the same rule."""
    return (AGE == 0) | ((AGE == 1) & (trial.old.end > 2))


def _adults(trial: Trial) -> Mask:
    return ~_infants(trial) & (AGE < OLD_AGE)


def _has_rates(trial: Trial) -> Mask:
    return trial.old.given[:, AT["mx"]].any(axis=1)[:, None, None]


def levels(trial: Trial) -> Mask:
    """The mortality of the ages that neither a(0) nor the closure touches: m if the file has it, and else q."""
    return np.where(_has_rates(trial), *(_cells(trial, (name,), _adults(trial)) for name in ("mx", "q")))


def _of_crude(trial: Trial) -> Mask:
    return np.isin(trial.methods, ["crude", ""])[:, None, None]


def bases(trial: Trial) -> Iterator[Change]:
    """Yields the ways from counts to crude rates at single ages."""
    counts = trial.view.dataset.counts
    closure = {"closure": {"method": "ine"}} if trial.settings.closure.model.of_rates else {}
    yield {"tables": {"basis": "cohorts"}} | closure
    conversions = [{}] if _has_rates(trial).all() else [{"conversion": name} for name in CONVERSIONS]
    sources = ["auto", *[source for source, table in PERSON_YEARS.items() if table in counts][1:]]
    unknowns = ["spread", "leave-out"] if (counts["deaths"].columns.first == UNKNOWN).any() else ["spread"]
    for source, unknown, conversion in product(sources, unknowns, conversions):
        central = {"ages": "single", "person_years": source, "unknown_age": unknown} | conversion
        yield {"tables": {"basis": "central"}, "central": central}


def _rates(trial: Trial, cells: Mask) -> Iterator[Change]:
    old, layouts = trial.old, list[Change]([{}])
    # Life expectancies alone may come from groups, whatever their ages.
    if (old.given.any(axis=1) & (old.end > AGE + 1) & (old.end < WIDTH)).any() or not levels(trial).any():
        closure = {"method": "open", "open_age": max(last_ages(trial), default=None)}
        layouts += [{"central": {"ages": ages}, "closure": closure} for ages in ("groups", "data")]
        if levels(trial).any():  # the file's own groups
            layouts.append({"central": {"ages": AGE[old.given.any(axis=(0, 1))].tolist()}, "closure": closure})
    methods = [{}] if set(trial.methods) == {"crude"} else [{}, {"tables": {"method": "crude"}}]
    for method, layout, basis in product(methods, layouts, bases(trial)):
        if "central" in basis or not layout:
            yield merged(merged(basis, layout), method)


def _levels(trial: Trial, cells: Mask) -> Iterator[Change]:
    yield from _rates(trial, cells)
    yield from graduation_changes(trial, cells)


def _conversions(trial: Trial, cells: Mask) -> Iterator[Change]:
    return ({"central": {"conversion": conversion}} for conversion in CONVERSIONS)


def _infancy(trial: Trial, cells: Mask) -> Iterator[Change]:
    q, m, ax = (trial.old.value[:, AT[name], 0] for name in ("q", "mx", "ax"))
    implied = [np.nanmedian(values) for values in (ax, 1 + ratio(1, m) - ratio(1, q)) if np.isfinite(values).any()]
    numbers = [0.1, 0.5, *(round(float(value), digits) for digits in range(1, 7) for value in implied)]
    numbers = [number for number in dict.fromkeys([*numbers, 0.15, 0.2, 0.25, 0.3]) if 0 < number < 1]
    if "central" in trial.bases:
        q0 = ("rate", "births") if "births" in trial.view.dataset.counts else ("rate",)
        yield from ({"central": {"q0": source, "a0": a0}} for source, a0 in product(q0, [*A0_RULES, *numbers]))
    else:
        yield from ({"crude": {"default_a0": a0, "min_infant_deaths": NEVER}} for a0 in numbers)


def _arithmetic(trial: Trial, cells: Mask) -> Iterator[Change]:
    for q, survivors in product([None, *range(3, 9)], [None, *range(7)]):
        yield {"tables": {"q_decimals": q, "l_decimals": survivors}}
    if not _cells(trial, ("ax",), AGE == 0).any():  # then a(0) shows only in e0
        yield from _infancy(trial, cells)


def _limits(trial: Trial, cells: Mask) -> Iterator[Change]:
    for level in dict.fromkeys((trial.settings.intervals.level, 0.95, 0.9, 0.99)):
        yield {"intervals": {"method": "delta", "level": level}}
        quantiles = (None, *(round(float(special.ndtri((1 + level) / 2)), digits) for digits in (2, 3, 0)))
        variances = ({"open_variance": "poisson"}, {"open_variance": "binomial"}, {"open_group": False})
        for z, variance in product(dict.fromkeys(quantiles), variances):
            yield {"intervals": {"method": "chiang", "level": level, "z": z, "open_group": True} | variance}


def _old_ages(trial: Trial) -> Mask:
    """q at the oldest ages; or m, or else e, if the file has no q. In the last row, also what tells how it ends."""
    old = AGE >= OLD_AGE
    cells = _cells(trial, ("q",), old)
    for name in ("mx", "ex"):
        cells = np.where(cells.any(axis=(1, 2), keepdims=True), cells, _cells(trial, (name,), old))
    ends = old & (trial.old.value[:, AT["q"]] == 1)
    last = ends & (ends.cumsum(axis=1) == 1)
    lived = _cells(trial, ("ex",), last)
    # L depends on every earlier age too, but tells an open group from a cut-off where there is no e.
    return cells | _cells(trial, ("mx",), last) | (lived if lived.any() else _cells(trial, ("Lx",), last))


FUNCTIONS = ("lx", "dx", "Lx", "Tx", "ex")
RATES = Stage("rates", lambda trial: levels(trial) & _of_crude(trial), _rates)
GRADUATION = Stage("graduation", lambda trial: levels(trial) & ~_of_crude(trial), graduation_changes)
CONVERSION = Stage("m to q", lambda trial: _cells(trial, ("q", "ax"), _adults(trial)) & _has_rates(trial), _conversions)
INFANCY = Stage("a(0)", lambda trial: _cells(trial, ("q", "mx", "ax"), _infants(trial)), _infancy)
CLOSURE = Stage("closure", _old_ages, closure_changes, sample=False, is_fitted=True)
ARITHMETIC = Stage("arithmetic and rounding", lambda trial: _cells(trial, FUNCTIONS), _arithmetic)
LIMITS = Stage("limits", lambda trial: _cells(trial, ("ex_lower", "ex_upper")), _limits)

REPORTED = (RATES, CONVERSION, INFANCY, GRADUATION, CLOSURE, ARITHMETIC, LIMITS)
# Which series are graduated is itself in doubt, so the rates and the graduation are searched as one, and first.
LEVELS = Stage("levels", levels, _levels, is_fitted=True)
LATER = (CONVERSION, INFANCY, CLOSURE, ARITHMETIC, LIMITS)
