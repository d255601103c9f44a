"""The closures that may be behind an old system's tables: one for all series, or else one for each."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic import ValidationError

from pyrlt.data.ages import TOP, WIDTH
from pyrlt.engines.engine import Call, PythonEngine
from pyrlt.methods.arrays import Array, Mask, ratio
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.tables.life_table import life_table
from pyrlt.settings.closure import Closure
from pyrlt.settings.overrides import SCOPES
from pyrlt.settings.section import merged
from pyrlt.tables.stages import rows_of
from pyrlt.validating.explain.figures import AGE, AT, OLD_AGE, Old, excess, laid_out, mean_by_series
from pyrlt.validating.explain.trial import Change, Trial

SAMPLE = 6  # series on which the common settings are sought
FIRST_AGES = np.arange(60, 96)
VALUES: dict[str, list[Any]] = {
    "omega": list(range(100, 131)),
    "cut": [*range(70, 101), "search"],
    "fit_from": FIRST_AGES.tolist(),
    "fit_to": list(range(85, 100)),
    "smooth_ages": list(range(8)),
    "smooth_from": list(range(75, 91)),
    "smooth_to": [0, *range(84, 96)],
}
TRIED = [name for name in CLOSURES if name not in ("own", "cut-off")]
CLOSE_ENOUGH = 0.002  # a series that no closure brings so near gets none of its own, as its cause is another
EXACT = 1e-7  # the search takes logs of errors, so that one odd table does not outweigh those that fit
Values = dict[str, Any]


def last_ages(trial: Trial) -> list[int]:
    """Returns the ages at which the old tables end, as far as the file shows them."""
    ends = trial.old.given.any(axis=1) & ((trial.old.value[:, AT["q"]] == 1) | (trial.old.end == WIDTH))
    ends &= AGE >= OLD_AGE
    return list(np.unique(ends.argmax(axis=1)[ends.any(axis=1)]).tolist())


def closure_changes(trial: Trial, cells: Mask) -> Iterator[Change]:
    """Yields the ends that the file suggests, the best common closure, and then the best for each series."""
    for last in last_ages(trial)[::-1][:3]:
        yield {"closure": {"method": "open", "open_age": last}}
        yield from ({"closure": {"method": method, "omega": last}} for method in ("cut-off", "hmd"))
    if not last_ages(trial):  # the file may stop before any closure begins
        oldest = int(AGE[cells.any(axis=(0, 1))].max(initial=0))
        yield {"closure": {"method": "kannisto", "cut": min(oldest + 1, TOP)}}
    yield from ({"closure": {"method": name}} for name in TRIED)
    rows = [at for at, (batch, _) in trial.members.items() if cells[at].any() and not batch.closed.attrs["grouped"]]
    if not rows:
        return
    # The tables that agree best below the closure say most about it.
    below = mean_by_series(trial.excess, trial.old.given & (AGE < OLD_AGE) & (np.arange(len(AT)) == AT["q"])[:, None])
    rows.sort(key=lambda at: below[at])
    sample = _Series(trial, rows[: max(len(rows) // 2, SAMPLE)][:: max(len(rows) // 2 // SAMPLE, 1)][:SAMPLE], cells)
    present = _usual(trial.settings.closure.method) | trial.settings.closure.model_dump(exclude=set(SCOPES))
    starts = [present, *(_usual(name) for name in TRIED if name != present["method"])]
    found = []
    for start in (start for start in starts if not CLOSURES[start["method"]].of_rates):
        found.append(sample.descend(start))
        if sample.errors(found[-1]).min(axis=1).max() == 0:
            break
    yield from _Series(trial, rows, cells).by_series(min(found, key=sample.score))


def _usual(method: str) -> Values:
    return Closure(method=method).model_dump(exclude=set(SCOPES))


def _closure(values: Values) -> Closure | None:
    with suppress(ValidationError):
        return Closure.model_validate(values)
    return None


def _fits_first_age(values: Values) -> bool:
    """Whether every first age can be tried in one call, by hiding the exposure below it."""
    return values["cut"] != "search" and not CLOSURES[values["method"]].needs_exposure


class _Series:
    """Some series just before their closure, on which closures are tried without the rest of the pipeline."""

    def __init__(self, trial: Trial, rows: list[int], cells: Mask) -> None:
        self._trial, self._rows, self._known = trial, rows, dict[str, Array]()
        members = [trial.members[at] for at in rows]
        self._inputs = {
            "q": np.array([rows_of(batch.graduated["q"])[row] for batch, row in members]),
            "deaths": np.array([rows_of(batch.crude["deaths"])[row] for batch, row in members]),
            "exposure": np.array([rows_of(batch.crude["exposure"])[row] for batch, row in members]),
            # Where the parent's q was borrowed, the closed table holds it.
            "parent_q": np.array([rows_of(batch.closed["q"])[row, :TOP] for batch, row in members]),
        }
        self._a0 = np.array([rows_of(batch.crude["a0"])[row] for batch, row in members])
        self._old, self._cells = Old(*(part[rows] for part in trial.old)), cells[rows]  # type: ignore[arg-type]

    def errors(self, values: Values) -> Array:
        """Returns the error of each series, for each of FIRST_AGES or else for the closure's own first age."""
        if (key := repr(values)) not in self._known:
            self._known[key] = self._errors(values)
        return self._known[key]

    def _errors(self, values: Values) -> Array:
        every_age = _fits_first_age(values)
        if (closure := _closure(values | {"fit_from": 50} if every_age else values)) is None:
            return np.ones((len(self._rows), 1))
        times = len(FIRST_AGES) if every_age else 1
        inputs = {name: np.repeat(given, times, axis=0) for name, given in self._inputs.items()}
        if every_age:
            inputs["exposure"] *= np.tile(np.arange(TOP) >= FIRST_AGES[:, None], (len(self._rows), 1))
        closed = PythonEngine().compute(Call(closure.model.routine, (), inputs, closure.arguments))
        q = np.where(closed["status"][:, None] == 0, closed["q"], np.nan)
        used = np.flatnonzero(self._cells.any(axis=(0, 2)))
        old = Old(*(np.repeat(part[:, used] if part.ndim == 3 else part, times, axis=0) for part in self._old))  # type: ignore[arg-type]
        if used.tolist() == [AT["q"]] and (self._old.end == AGE + 1).all():
            new = np.pad(q, ((0, 0), (0, WIDTH - q.shape[1])), constant_values=np.nan)[:, None]
        else:
            ax = np.where(np.arange(q.shape[1]) == 0, np.repeat(self._a0, times)[:, None], 0.5)
            table = life_table(q, ax, self._trial.settings.tables.radix)
            table = table | {"qx": q, "mx": ratio(table["dx"], table["Lx"])}
            new = laid_out(table, np.ones(q.shape), old.end)[:, used]
        cells = np.repeat(self._cells[:, used], times, axis=0)
        return mean_by_series(excess(old, new), cells).round(13).reshape(-1, times)

    def score(self, values: Values) -> float:
        """Each series may have its own first age, since that and omega make up for each other."""
        return round(float(np.log(self.errors(values).min(axis=1) + EXACT).mean()), 9)

    def descend(self, values: Values) -> Values:
        """Changes one setting at a time, and then the cut together with its smoothing, for as long as that helps."""
        taken = CLOSURES[values["method"]].routine.settings
        while self.errors(values).min(axis=1).max() > 0:
            before = values
            for key in (key for key in VALUES if key in taken and (key != "fit_from" or not _fits_first_age(values))):
                values = min([values, *(values | {key: value} for value in VALUES[key])], key=self.score)
            if values == before:
                values = min([values, *_around(values, ("omega", "cut", "smooth_from", "smooth_to"))], key=self.score)
            if values == before:
                break
        return values

    def by_series(self, common: Values) -> Iterator[Change]:
        """Yields the closure with one first age for all, then with one for each sex, and then with each series' own."""
        errors, keys = self.errors(common), [self._trial.keys[at] for at in self._rows]
        if not _fits_first_age(common):
            yield {"closure": common}
            return
        usual = Closure.model_validate({key: value for key, value in common.items() if key != "fit_from"})
        present = self._trial.settings.closure
        start = present if present.method == common["method"] else usual
        first = np.array([start.of([region], sex, period).fit_from for region, sex, period in keys])
        kept = start.model_dump(include={"fit_from", *SCOPES})
        yield {"closure": common | kept}
        logs = np.log(errors + EXACT)
        yield {"closure": common | {"fit_from": _best_age(logs.sum(axis=0), start.fit_from)}}
        sexes = np.array([sex for _, sex, _ in keys])
        by_sex = {
            sex: {"fit_from": _best_age(logs[sexes == sex].sum(axis=0), first[sexes == sex][0])}
            for sex in dict.fromkeys(sexes.tolist())
        }
        yield {"closure": common | {"sexes": by_sex}}

        variants = [common, *_around(common, ("smooth_from", "smooth_to"))]
        variants += [common | {"cut": cut} for cut in VALUES["cut"][:-1] if common["method"] != "ine"]
        tried = [(values, found) for values in variants if (found := self.errors(values)).shape == errors.shape]
        own = common | kept
        for row, key in sorted(enumerate(keys), key=lambda entry: entry[1][::-1]):
            values, found = min(tried, key=lambda entry: entry[1][row].min())
            if found[row].min() > errors[row].min() / 2:
                values, found = common, errors
            now = errors[row, first[row] == FIRST_AGES].sum()
            if found[row].min() < min(now / 2, CLOSE_ENOUGH):
                changes = {name: value for name, value in values.items() if value != common[name]}
                own = merged(own, _override(keys, key, changes | {"fit_from": _best_age(found[row], first[row])}))
        yield {"closure": own}


def _best_age(errors: Array, usual: int) -> int:
    """Of the first ages that fit best, gives the nearest to the usual one."""
    return int(min(FIRST_AGES[errors == errors.min()], key=lambda age: abs(age - usual)))


def _around(values: Values, keys: Iterable[str]) -> Iterator[Values]:
    taken = CLOSURES[values["method"]].routine.settings
    keys = [key for key in keys if key in taken and values[key] != "search"]
    for steps in itertools.product((0, -1, 1), repeat=len(keys)):
        yield values | {key: values[key] + step for key, step in zip(keys, steps, strict=True)}


def _override(keys: list[tuple[str, str, str]], key: tuple[str, str, str], changes: Values) -> Values:
    """Nests changes under the labels of a series, less those that all series share."""
    varied = [len(set(labels)) > 1 for labels in zip(*keys, strict=True)]
    for scope, at in (("sexes", 1), ("regions", 0), ("periods", 2)):
        if varied[at] or scope == "sexes":
            changes = {scope: {key[at]: changes}}
    return changes
