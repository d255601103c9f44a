"""The pipeline's arrays as the long tables that users get."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.dataset import Dataset
from pyrlt.data.fields import OPEN, SEXES, age_label
from pyrlt.engines.contract import Arrays
from pyrlt.engines.contract.life_tables import ABRIDGED_AGES, FIT_STATISTICS
from pyrlt.engines.contract.small_areas import INDICATORS
from pyrlt.settings import Settings
from pyrlt.tables.batch import Batch
from pyrlt.tables.doubts import person_years
from pyrlt.tables.intervals import against_parent
from pyrlt.tables.methods import METHODS
from pyrlt.tables.pipeline import Tables

KEYS = ["region", "sex", "period"]
FUNCTIONS = ["lx", "dx", "Lx", "Tx", "ex"]
COLUMNS = {
    "life_tables": [
        *KEYS,
        "age",
        "qx",
        *FUNCTIONS,
        "crude_qx",
        "deaths",
        "exposure",
        *("fitted_qx", "standard_qx", "residual", "mu", "m5x", "provisional"),
    ],
    "life_expectancy": [
        *(*KEYS, "method", "e0", "e65", "name", "level", "standard"),
        *("closure", "cut_age", "omega", "a0", "old_age_ratio", "completed"),
        *(f"{name}_{part}" for name in INDICATORS for part in ("lower", "upper", "se", "vs_parent")),
        *("compared_with", "person_years", "provisional"),
    ],
    "abridged": [*KEYS, "age", "qx", *FUNCTIONS, "mx", "first_age", "provisional"],
    "graduation": [
        *(*KEYS, "method", "model", "chosen", "r", "s", "converged", "plausible", *FIT_STATISTICS),
        *("alpha", "alpha_se", "beta", "beta_se", "r_squared", "f", "f_p", "scaled", "scale", "edf"),
    ],
    "coefficients": [*KEYS, "model", "chosen", "term", "estimate", "standard_error", "statistic", "p_value"],
    "refused": [*KEYS, "step", "reason"],
}
TYPES = dict.fromkeys(("r", "s", "groups", "cut_age", "omega"), "Int64")
TYPES |= dict.fromkeys(("converged", "plausible", "scaled"), "boolean") | dict.fromkeys(
    ("chosen", "completed", "provisional"), "bool"
)
GROUPS = [age_label(a, b - 1) for a, b in zip(ABRIDGED_AGES, (*ABRIDGED_AGES[1:], OPEN + 1), strict=True)]


def lay_out(tables: Tables, dataset: Dataset, settings: Settings) -> dict[str, pd.DataFrame]:
    """In the order of the regions, then sex and period."""
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in COLUMNS}
    rank = {code: number for number, code in enumerate(dataset.hierarchy)}
    for batch in tables.batches:
        for name, frame in _frames(_Rows(batch, tables, rank), batch, tables, dataset, settings).items():
            parts[name].append(frame)
    if tables.refused:
        steps, reasons = zip(*tables.refused.values(), strict=True)
        parts["refused"].append(_Rows(Batch(list(tables.refused)), tables, rank).frame(step=steps, reason=reasons))

    frames = {}
    for name, columns in COLUMNS.items():
        frame = pd.concat(parts[name]).sort_index(kind="stable") if parts[name] else pd.DataFrame()
        frame = frame.reindex(columns=columns).reset_index(drop=True)
        frames[name] = frame.assign(
            **{column: _typed(frame[column], TYPES[column]) for column in TYPES if column in frame}
        )
    return frames


def _typed(values: pd.Series, kind: str) -> pd.Series:
    """Routines give flags and counts as doubles."""
    numbers = values.astype(float).replace([np.inf, -np.inf], np.nan).round()
    return (numbers if kind == "Int64" else numbers.clip(0, 1)).astype(kind)


class _Rows:
    """A batch's series under each region that they are published for, indexed by their place in the output."""

    def __init__(self, batch: Batch, tables: Tables, rank: Mapping[str, int]) -> None:
        published = [(row, code, each) for row, each in enumerate(batch.series) for code in tables.plan[each]]
        self.rows = np.array([row for row, _, _ in published])
        self.keys = pd.DataFrame(
            [(code, each.sex, str(each.period)) for _, code, each in published],
            [
                (rank[c] * 3 + SEXES.index(s.sex)) * 10**8 + s.period.first * 10**4 + s.period.last
                for _, c, s in published
            ],
            KEYS,
        )

    def frame(self, inner: Mapping[str, Any] | None = None, /, **by_series: Any) -> pd.DataFrame:
        """`inner` labels the cells within a series."""
        cells = len(next(iter(inner.values()))) if inner else 1
        columns = {name: np.tile(labels, len(self.rows)) for name, labels in (inner or {}).items()}
        columns |= {name: np.asarray(values)[self.rows].ravel() for name, values in by_series.items()}
        return self.keys.iloc[np.arange(len(self.rows)).repeat(cells)].assign(**columns)


def _frames(rows: _Rows, batch: Batch, tables: Tables, dataset: Dataset, settings: Settings) -> dict[str, pd.DataFrame]:
    method, ages = batch.series[0].area.method, batch["closed.q"].shape[1]
    by_age = {"qx": batch["closed.q"]} | {name: batch[f"table.{name}"] for name in FUNCTIONS}
    by_age |= {
        name: np.pad(v, ((0, 0), (0, ages - TOP)), constant_values=np.nan) for name, v in _observed(batch).items()
    }
    by_age |= {name: batch[f"force.{name}"] for name in ("mu", "m5x") if METHODS[method].gives_force}
    complete = rows.frame({"age": np.arange(ages)}, **by_age, provisional=_at_every_age(batch["provisional"], ages))
    frames = {
        "life_tables": complete[(np.arange(ages) <= batch["omega"][:, None])[rows.rows].ravel()],
        "life_expectancy": rows.frame(
            **_expectancies(batch, tables),
            person_years=person_years(batch),
            provisional=batch["provisional"],
            omega=batch["omega"],
            standard=[tables.standards.get(each, "") for each in batch.series],
            cut_age=batch["closed.cut"],
            a0=batch["crude.a0"],
            old_age_ratio=batch["closed.old_age_ratio"],
            completed=batch["completed"],
        ).assign(
            name=[dataset.hierarchy[code].name for code in rows.keys["region"]],
            level=[dataset.hierarchy[code].level for code in rows.keys["region"]],
            method=method,
            closure=METHODS[method].closure or settings.closure.method,
        ),
        "abridged": rows.frame(
            {"age": GROUPS, "first_age": ABRIDGED_AGES},
            **{f: batch[f"abridged.{f}"] for f in ("qx", *FUNCTIONS, "mx")},
            provisional=_at_every_age(batch["provisional"], len(GROUPS)),
        ),
    }
    if describe := METHODS[method].describe:
        fits = describe(batch, settings)
        frames["graduation"] = rows.frame({"model": fits.models}, **fits.by_model).assign(method=method)
        inner = {"model": np.repeat(fits.models, len(fits.terms)), "term": np.tile(fits.terms, len(fits.models))}
        chosen = np.repeat(fits.by_model["chosen"], len(fits.terms), axis=1)
        frames["coefficients"] = rows.frame(inner, chosen=chosen, **fits.by_term).dropna(subset="estimate")
    return frames


def _at_every_age(values: np.ndarray, ages: int) -> np.ndarray:
    return np.repeat(values[:, None], ages, axis=1)


def _observed(batch: Batch) -> Arrays:
    """The columns that stop where the data do."""
    deaths, exposure, q = batch["crude.deaths"], batch["crude.exposure"], batch["q"]
    columns = {"crude_qx": batch["crude.q"], "deaths": deaths, "exposure": exposure, "fitted_qx": q}
    if "parent_standard" in batch.arrays:
        columns["standard_qx"] = batch["parent_standard"]
    if not np.array_equal(q, batch["crude.q"], equal_nan=True):
        variance = exposure * q * (1 - q)
        columns["residual"] = (deaths - exposure * q) / np.sqrt(np.where(variance > 0, variance, np.nan))
    stopped = np.arange(TOP) >= batch["top"][:, None]
    return {name: np.where(stopped, np.nan, values) for name, values in columns.items()}


def _expectancies(batch: Batch, tables: Tables) -> dict[str, Any]:
    nobody = ("", np.full(len(INDICATORS), np.nan))
    labels, parents = zip(*(tables.parents.get(each, nobody) for each in batch.series), strict=True)
    parts = {
        "": batch["expectancy"],
        "_lower": batch["lower"],
        "_upper": batch["upper"],
        "_se": batch["standard_error"],
    }
    parts["_vs_parent"] = against_parent(np.array(parents), batch["lower"], batch["upper"])
    columns = {name + part: values[:, at] for at, name in enumerate(INDICATORS) for part, values in parts.items()}
    return {"compared_with": labels, **columns}
