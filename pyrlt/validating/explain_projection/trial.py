"""A projection under some settings, beside the old figures; and what it takes for those to show a setting."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import product
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyrlt.errors import InputError
from pyrlt.exports.views import Frames
from pyrlt.methods.arrays import Array, Mask
from pyrlt.projection.death_rates import for_rates
from pyrlt.reading import fields
from pyrlt.settings import Settings
from pyrlt.settings.resolve import nested_keys
from pyrlt.validating.explain.search import FEWEST_FIGURES
from pyrlt.validating.explain.trial import changed
from pyrlt.validating.explain_projection.case import Case
from pyrlt.validating.projection_hints import is_parameter

Change = Mapping[str, Any]  # settings by their dotted keys
LEFT = 0.1  # of the figures that differed, the share that a setting may leave so
_CELL, _FIT = ["series", "age", "quantity", "place"], ("mortality_residuals", "mortality_parameters")


class Figures:
    """The old figures that are compared under the first settings, and ours in their order under any others."""

    def __init__(self, case: Case, settings: Settings) -> None:
        self.case, self.built = case, case.build(settings)
        cells = case.compare(self.built).cells.drop_duplicates(_CELL, ignore_index=True)
        spans = {label: fields.age_range(label) if label else (np.nan, np.nan) for label in cells["age"].unique()}
        cells = cells.reindex(columns=list(dict.fromkeys([*cells, "scenario", "hypothesis", "sex", "year"])))
        self.cells = cells.assign(
            first=cells["age"].map(lambda label: spans[label][0]),
            last=cells["age"].map(lambda label: spans[label][1]),
            ahead=pd.to_numeric(cells["year"], errors="coerce") - (self.built.base_year or 0),
            is_parameter=is_parameter(cells),
        )
        self.has_regions = len(case.dataset.hierarchy) > 1 and settings.projection.level > 0
        self.first = Trial(self, settings, cells["new"].to_numpy(), cells["ok"].to_numpy(), self.built.frames)
        self._tried = {settings.model_dump_json(): self.first}

    def under(self, settings: Settings) -> "Trial":
        settings = for_rates(settings, []) if self.case.dataset.of_rates else settings
        if (key := settings.model_dump_json()) not in self._tried:
            found, fit = pd.DataFrame({"new": np.nan, "ok": False}, self.cells.index), {}
            with suppress(InputError):  # settings that these data cannot serve are simply far off
                built = self.case.build(settings)
                found = self.cells[_CELL].merge(self.case.compare(built).cells.drop_duplicates(_CELL), "left", _CELL)
                fit = {name: built.frames[name] for name in _FIT if name in built.frames}
            new, ok = found["new"].to_numpy(float), found["ok"].eq(True).to_numpy()
            self._tried[key] = Trial(self, settings, new, ok, fit)
        return self._tried[key]


class Trial(NamedTuple):
    figures: Figures
    settings: Settings
    new: Array
    ok: Mask
    frames: Frames  # at least those that describe the fit of its mortality model

    def having(self, change: Change) -> "Trial":
        settings = changed(self.settings, nested_keys(change))
        return self if settings is None else self.figures.under(settings)

    def where(self, condition: str) -> Mask:
        """Marks figures, such as by their `quantity`, their `first` and `last` age, or their years `ahead`."""
        return np.asarray(self.figures.cells.eval(condition, engine="python"), dtype=bool)

    def differing(self, cells: Mask) -> int:
        return int((cells & ~self.ok).sum())

    def errors(self, cells: Mask) -> Array:
        """Gives each figure's relative difference beyond what is allowed, at most 1. One that pyrlt lacks counts 1."""
        old, allowed = (self.figures.cells[name].to_numpy()[cells] for name in ("old", "allowed"))
        beyond = np.maximum(np.abs(self.new[cells] - old) - allowed, 0)
        return np.where(self.ok[cells], 0, np.fmin(beyond / (np.abs(old) + allowed + 1e-300), 1))

    def distance(self, cells: Mask) -> float:
        """Guides a search. With the root, a few figures that are far off do not outweigh many that are right."""
        return float(np.sqrt(self.errors(cells)).mean())


class Stage(NamedTuple):
    name: str
    cells: Callable[[Trial], Mask]  # the figures that depend on it alone, once the earlier stages agree
    cause: str  # the likely one, if no convention mends it
    trials: Callable[[Trial, Mask], Iterable[Trial]] = lambda *_: ()
    leads: bool = True  # whether the later stages rest on it
    by_year: bool = False  # whether its first year is enough to show a convention


def combinations(options: Mapping[str, Iterable[Any]]) -> Iterator[Change]:
    return (dict(zip(options, values, strict=True)) for values in product(*options.values()))


def closest(trials: Iterable[Trial], cells: Mask, distance: Callable[[Trial, Mask], float] = Trial.distance) -> Trial:
    """Returns the first at no distance, or else the nearest."""
    seen = []
    for trial in trials:
        if not trial.differing(cells) or not (apart := distance(trial, cells)):
            return trial
        seen.append((apart, trial))
    return min(seen, key=itemgetter(0))[1]


def is_shown(before: Trial, after: Trial, cells: Mask, by_year: bool = False) -> bool:
    """Whether the figures show a change: it mends all that differed, or nearly all. To come closer is not enough."""
    was, now = before.differing(cells), after.differing(cells)
    if not now or was - now < FEWEST_FIGURES:
        return was > 0 and not now
    ahead = before.figures.cells["ahead"]
    first_year = cells & (ahead == ahead[cells & ~before.ok].min()).to_numpy()
    return now <= LEFT * was or (by_year and after.differing(first_year) <= LEFT * before.differing(first_year))


def simplest(best: Trial, start: Trial, cells: Mask, by_year: bool = False) -> Trial:
    """Takes back each change that the figures do not show."""
    if best.settings.preset != start.settings.preset:  # a preset is taken whole
        return best
    original, found = (trial.settings.model_dump(mode="json") for trial in (start, best))
    for section in ("mortality", "fertility", "migration", "projection"):
        for key, value in original[section].items():
            if value != found[section][key]:
                undone = best.having({f"{section}.{key}": value})
                best = best if is_shown(undone, best, cells, by_year) else undone
    return best
