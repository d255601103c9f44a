"""Searches the settings that the sources leave open for those that come closest to an old system's tables."""

import hashlib
import itertools
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ValidationError

from pyrlt.data.ages import TOP
from pyrlt.data.dataset import Dataset
from pyrlt.engines.contract import Array, Arrays
from pyrlt.engines.contract.life_tables import LGM_ORDERS
from pyrlt.engines.engine import Call, Progress, PythonEngine
from pyrlt.notes import Notebook
from pyrlt.reference.close_table import close_table
from pyrlt.reference.lgm_newton import Basis
from pyrlt.reference.life_table import life_table
from pyrlt.settings import Settings
from pyrlt.settings.life_tables import Closure
from pyrlt.settings.section import merged
from pyrlt.tables.pipeline import Tables, build_tables
from pyrlt.tables.series import Series

FUNCTIONS = ("qx", "lx", "dx", "Lx", "Tx", "ex")
AGES = 151
SAMPLE = 12  # series on which the closures are tried
ROUNDS = 3
CLOSURE_VALUES: dict[str, list[Any]] = {
    "omega": list(range(100, 131)),
    "fit_from": list(range(60, 96)),
    "fit_to": list(range(85, 100)),
    "cut": [*range(70, 101), "search"],
    "smooth_ages": list(range(8)),
}
GRADUATIONS: list[dict[str, Any]] = [
    {"brass": {"variant": "logit-lx", "age_terms": 0}},
    *({"brass": {"variant": "logit-qx", "age_terms": terms}} for terms in range(3)),
    *({"lgm": {"criterion": criterion}} for criterion in ("bic", "aic", "tests")),
]


@dataclass(frozen=True)
class Explanation:
    """`changes` are the settings to add. An error is the mean relative difference beyond the file's rounding."""

    changes: dict[str, Any]
    error_before: float
    error_after: float
    closures_as_good: int  # other closures tried that fit no worse

    @property
    def toml(self) -> str:
        lines = [
            f"# Mean relative error beyond rounding: {self.error_before:.3g} before, {self.error_after:.3g} after."
        ]
        if not self.changes:
            lines.append("# None of the settings tried comes closer than the present ones.")
        if self.closures_as_good and "closure" in self.changes:
            lines.append(f"# {self.closures_as_good} other closures fit as well; this is the smallest change.")
        for section, values in self.changes.items():
            lines += [f"[{section}]", *(f"{key} = {_toml(value)}" for key, value in values.items())]
        return "\n".join(lines)


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(inner)}" for key, inner in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


class _Remembering(PythonEngine):
    """Most trials leave the LGM fits, which take the time, as they were."""

    def __init__(self) -> None:
        self._known: dict[str, Arrays] = {}

    def compute(self, call: Call) -> Arrays:
        if call.routine.name != "graduate_lgm":
            return super().compute(call)
        key = repr(call.settings) + hashlib.sha256(b"".join(v.tobytes() for v in call.inputs.values())).hexdigest()
        if key not in self._known:
            self._known[key] = super().compute(call)
        return self._known[key]


class _Target:
    """The old figures of each series as arrays: function x age, missing where the file has none."""

    def __init__(self, cells: pd.DataFrame) -> None:
        self._by_key: dict[tuple[str, ...], Array] = {}
        cells = cells.assign(age=cells["age"].mask(cells["quantity"].isin(("e0", "e65")), cells["quantity"].str[1:]))
        # An abridged table still has l, T and e at the first age of each group.
        cells = cells[cells["age"].str.isdigit() | cells["quantity"].isin(("lx", "Tx", "ex"))]
        for key, rows in cells.groupby(["region", "sex", "period"]):
            function = [FUNCTIONS.index("ex" if name in ("e0", "e65") else name) for name in rows["quantity"]]
            age = rows["age"].str.extract(r"(\d+)", expand=False).astype(int)
            self._by_key[key] = np.full((2, len(FUNCTIONS), AGES), np.nan)
            self._by_key[key][:, function, age] = rows[["old", "rounding"]].to_numpy().T

    def of(self, tables: Tables, series: Series) -> Array | None:
        keys = ((code, series.sex, str(series.period)) for code in tables.plan[series])
        return next((self._by_key[key] for key in keys if key in self._by_key), None)

    @property
    def radix(self) -> float | None:
        firsts = {float(values[0, FUNCTIONS.index("lx"), 0]) for values in self._by_key.values()}
        return firsts.pop() if len(firsts) == 1 and 1e-3 <= min(firsts) <= 1e12 else None


def _errors(target: Array, q: Array, table: Mapping[str, Array]) -> Array:
    """By series. A figure that the trial lacks counts 1, which is also the most that any figure counts."""
    old, rounding = target[:, 0], target[:, 1]
    new = np.full(old.shape, np.nan)
    new[:, :, : q.shape[1]] = np.stack([q, *(table[name] for name in FUNCTIONS[1:])], axis=1)
    excess = np.maximum(np.abs(new - old) - rounding - 1e-6 * np.abs(old), 0) / (np.abs(old) + rounding)
    given = ~np.isnan(old)
    return np.where(given, np.fmin(excess, 1.0), 0.0).sum(axis=(1, 2)) / given.sum(axis=(1, 2))


class _Trial:
    """The whole pipeline under one set of settings, kept so that the steps after graduation can be run again."""

    def __init__(self, dataset: Dataset, settings: Settings, engine: PythonEngine, target: _Target) -> None:
        self.settings = settings
        tables = build_tables(dataset, settings, engine, Notebook())
        self.members = [
            (batch, row, old)
            for batch in tables.batches
            for row, series in enumerate(batch.series)
            if (old := target.of(tables, series)) is not None
        ]
        refused = sum(target.of(tables, series) is not None for series in tables.refused)
        self.error = 1.0
        if self.members:
            table = {name: self.column(f"table.{name}") for name in FUNCTIONS[1:]}
            errors = _errors(np.array([old for _, _, old in self.members]), self.column("closed.q"), table)
            self.error = float((errors.sum() + refused) / (len(errors) + refused))

    def column(self, name: str, rows: Any = None) -> Array:
        members = self.members if rows is None else [self.members[row] for row in rows]
        return np.array([batch[name][row] for batch, row, _ in members])

    def inputs(self, rows: Any) -> Arrays:
        names = {"q": "q", "deaths": "crude.deaths", "exposure": "crude.exposure", "a0": "crude.a0"}
        inputs = {name: self.column(stored, rows) for name, stored in names.items()}
        # Where the parent's q was borrowed, the closed table holds it.
        return inputs | {
            "parent_q": self.column("closed.q", rows)[:, :TOP],
            "old": np.array([self.members[r][2] for r in rows]),
        }

    def close(self, inputs: Arrays, closure: Closure) -> Array:
        """The errors of some series under another closure."""
        given = {name: inputs[name] for name in ("q", "deaths", "exposure", "parent_q")}
        closed = close_table(**given, **closure.arguments)
        q = np.where(closed["status"][:, None] == 0, closed["q"], np.nan)
        ax = np.full(q.shape, 0.5)
        ax[:, 0] = inputs["a0"]
        return _errors(inputs["old"], q, life_table(q, ax, self.settings.tables.radix))


def explain(dataset: Dataset, settings: Settings, cells: pd.DataFrame, progress: Progress | None) -> Explanation:
    """Runs on the Python engine. A change is kept only if it brings the whole pipeline closer."""
    target, engine = _Target(cells), _Remembering()
    base = settings.model_dump(mode="json")
    base["strict"] = False
    best = first = _Trial(dataset, Settings.model_validate(base), engine, target)
    ties = 0

    def attempt(change: Mapping[str, Any]) -> None:
        nonlocal best
        changed = Settings.model_validate(merged(best.settings.model_dump(mode="json"), change))
        if best.error > 0 and changed != best.settings:
            trial = _Trial(dataset, changed, engine, target)
            best = trial if trial.error < best.error * (1 - 1e-9) else best

    if target.radix is not None:
        attempt({"tables": {"radix": target.radix}})
    for round_ in range(ROUNDS):
        before = best
        if progress:
            progress("explain", round_, ROUNDS)
        if best.error > 0 and best.members:
            closure, ties = _best_closure(best, settings.closure, whole_grid=round_ < 2)
            attempt({"closure": closure.model_dump()})
        for change in GRADUATIONS:
            attempt(change)
        attempt({"lgm": {"orders": _best_orders(best)}})
        if best is before:
            break
    if progress:
        progress("explain", ROUNDS, ROUNDS)
    return Explanation(_changes(base, best.settings), first.error, best.error, ties)


def _changes(before: dict[str, Any], settings: Settings) -> dict[str, Any]:
    after = settings.model_dump(mode="json")
    changes = {
        section: {key: value for key, value in values.items() if value != before[section][key]}
        for section, values in after.items()
        if isinstance(values, dict) and values != before[section]
    }
    if "method" in changes.get("closure", {}):  # another method has other defaults, so say everything
        changes["closure"] = after["closure"]
    return changes


def _best_closure(trial: _Trial, original: Closure, whole_grid: bool) -> tuple[Closure, int]:
    """A coarse grid first, because omega, the fitted ages and the cut make up for each other; then one at a time."""
    rows = np.unique(np.linspace(0, len(trial.members) - 1, SAMPLE).astype(int))
    inputs = trial.inputs(rows)
    tried: dict[Closure, float] = {}

    def rank(closure: Closure) -> tuple[float, int]:
        return round(tried[closure], 12), sum(value != getattr(original, key) for key, value in closure)

    def best_after(candidates: Iterator[dict[str, Any]]) -> Closure:
        for values in candidates:
            try:
                closure = Closure.model_validate(values)
            except ValidationError:
                continue
            if closure not in tried:
                tried[closure] = float(trial.close(inputs, closure).mean())
        return min(tried, key=rank)

    def around(centre: Closure, values: Mapping[str, list[Any]]) -> Iterator[dict[str, Any]]:
        return (centre.model_dump() | {key: value} for key, options in values.items() for value in options)

    present = trial.settings.closure
    best = best_after(around(present, CLOSURE_VALUES))
    if whole_grid and tried[best] > 0:
        grid = itertools.product(CLOSURE_VALUES["omega"], range(65, 91, 5), [*range(75, 96), "search"])
        best_after({"omega": omega, "fit_from": first, "cut": cut} for omega, first, cut in grid)
        best = best_after(around(Closure(method="kannisto"), CLOSURE_VALUES))
    while (better := best_after(around(best, CLOSURE_VALUES))) != best:
        best = better
    return best, sum(rank(closure)[0] == rank(best)[0] for closure in tried) - 1


def _best_orders(trial: _Trial) -> dict[str, Any]:
    """For each LGM region and sex, the order that comes closest over its periods, where that is not the chosen one."""
    basis = Basis(trial.settings.lgm.basis, TOP)
    totals: dict[tuple[str, str], tuple[Array, float]] = {}
    for member, (batch, row, _) in enumerate(trial.members):
        if "lgm.estimate" not in batch.arrays:
            continue
        odds, _ = basis.odds(np.nan_to_num(batch["lgm.estimate"][row]))
        inputs = trial.inputs([member] * len(LGM_ORDERS))
        inputs["q"][:, 1:] = (odds / (1 + odds))[:, 1:]
        errors = np.where(batch["lgm.converged"][row] == 1, trial.close(inputs, trial.settings.closure), np.inf)
        key = batch.series[row].area.codes[0], batch.series[row].sex
        by_order, now = totals.get(key, (np.zeros(len(LGM_ORDERS)), 0.0))
        totals[key] = by_order + errors, now + errors[int(batch["lgm.chosen"][row]) - 1]
    orders: dict[str, Any] = {}
    for (code, sex), (by_order, now) in totals.items():
        # Among 30 curves one is always a little closer by chance; a real explanation removes most of the error.
        if by_order.min() < now / 4:
            orders.setdefault(code, {})[sex] = list(LGM_ORDERS[int(by_order.argmin())])
    return orders
