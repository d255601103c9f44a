"""The pipeline's arrays as the long tables that users get."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.dataset import Dataset
from pyrlt.data.fields import OPEN, SEXES, age_label
from pyrlt.engines.contract.life_tables import ABRIDGED_AGES, FIT_STATISTICS
from pyrlt.settings import Settings
from pyrlt.tables.batch import Batch
from pyrlt.tables.methods import METHODS
from pyrlt.tables.pipeline import Tables

KEYS = ["region", "sex", "period"]
FUNCTIONS = ["lx", "dx", "Lx", "Tx", "ex"]
COLUMNS = {
    "life_tables": [*KEYS, "age", "qx", *FUNCTIONS, "crude_qx", "deaths", "exposure"],
    "life_expectancy": [
        *(*KEYS, "method", "e0", "e65", "name", "level", "standard"),
        *("closure", "cut_age", "omega", "a0", "old_age_ratio", "completed"),
    ],
    "abridged": [*KEYS, "age", "qx", *FUNCTIONS, "mx", "first_age"],
    "graduation": [
        *(*KEYS, "method", "model", "chosen", "r", "s", "converged", "plausible", *FIT_STATISTICS),
        *("alpha", "alpha_se", "beta", "beta_se", "r_squared", "f", "f_p", "scaled", "scale"),
    ],
    "coefficients": [*KEYS, "model", "chosen", "term", "estimate", "standard_error", "statistic", "p_value"],
    "refused": [*KEYS, "step", "reason"],
}
TYPES = dict.fromkeys(("r", "s", "groups", "cut_age"), "Int64")
TYPES |= dict.fromkeys(("converged", "plausible", "scaled"), "boolean") | {"chosen": "bool", "completed": "bool"}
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
    stopped = np.arange(TOP) >= batch["top"][:, None]
    observed = {
        column: np.pad(np.where(stopped, np.nan, batch[name]), ((0, 0), (0, ages - TOP)), constant_values=np.nan)
        for column, name in (("crude_qx", "crude.q"), ("deaths", "crude.deaths"), ("exposure", "crude.exposure"))
    }
    frames = {
        "life_tables": rows.frame(
            {"age": np.arange(ages)}, qx=batch["closed.q"], **{f: batch[f"table.{f}"] for f in FUNCTIONS}, **observed
        ),
        "life_expectancy": rows.frame(
            e0=batch["table.ex"][:, 0],
            e65=batch["table.ex"][:, 65],
            standard=[tables.standards.get(each, "") for each in batch.series],
            cut_age=batch["closed.cut"],
            a0=batch["crude.a0"],
            old_age_ratio=batch["closed.old_age_ratio"],
            completed=batch["completed"],
        ).assign(
            name=[dataset.hierarchy[code].name for code in rows.keys["region"]],
            level=[dataset.hierarchy[code].level for code in rows.keys["region"]],
            method=method,
            closure=settings.closure.method,
            omega=ages - 1,
        ),
        "abridged": rows.frame(
            {"age": GROUPS, "first_age": ABRIDGED_AGES}, **{f: batch[f"abridged.{f}"] for f in ("qx", *FUNCTIONS, "mx")}
        ),
    }
    if describe := METHODS[method].describe:
        fits = describe(batch, settings)
        frames["graduation"] = rows.frame({"model": fits.models}, **fits.by_model).assign(method=method)
        inner = {"model": np.repeat(fits.models, len(fits.terms)), "term": np.tile(fits.terms, len(fits.models))}
        chosen = np.repeat(fits.by_model["chosen"], len(fits.terms), axis=1)
        frames["coefficients"] = rows.frame(inner, chosen=chosen, **fits.by_term).dropna(subset="estimate")
    return frames
