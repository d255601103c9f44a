"""The pipeline's arrays as the long tables that users get."""

from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.data.dataset import Dataset
from pyrlt.data.fields import OPEN, SEXES, age_label
from pyrlt.methods.arrays import Arrays
from pyrlt.methods.graduation.terms import FIT_STATISTICS
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.methods.terms import INDICATORS
from pyrlt.output.long_table import LongTable, Part, Published
from pyrlt.tables.central import CentralCrude, open_ages
from pyrlt.tables.fit_tests import GROUP_COLUMNS
from pyrlt.tables.intervals import against_parent, expectancies
from pyrlt.tables.pipeline import Finished, Tables
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch, Limits

KEYS = ["region", "sex", "period"]
FUNCTIONS = ["lx", "dx", "Lx", "Tx", "ex"]
LIMITS = ["ex_lower", "ex_upper", "ex_se"]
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
        *("mx", "ax", "person_years", *LIMITS),
        *GROUP_COLUMNS,
    ],
    "life_expectancy": [
        *(*KEYS, "method", "e0", "e65", "name", "level", "standard"),
        *("closure", "cut_age", "omega", "a0", "old_age_ratio", "completed"),
        *(f"{name}_{part}" for name in INDICATORS for part in ("lower", "upper", "se", "vs_parent")),
        *("compared_with", "person_years", "provisional"),
        *("crosscheck", "basis"),
    ],
    "abridged": [
        *KEYS,
        "age",
        "qx",
        *FUNCTIONS,
        "mx",
        "first_age",
        "provisional",
        "ax",
        "deaths",
        "person_years",
        *LIMITS,
    ],
    "graduation": [
        *(*KEYS, "method", "model", "chosen", "r", "s", "converged", "plausible", *FIT_STATISTICS),
        *("alpha", "alpha_se", "beta", "beta_se", "r_squared", "f", "f_p", "scaled", "scale", "edf"),
    ],
    "coefficients": [*KEYS, "model", "chosen", "term", "estimate", "standard_error", "statistic", "p_value"],
    "refused": [*KEYS, "step", "reason"],
}
TYPES = dict.fromkeys(("r", "s", "groups", "cut_age", "omega"), "Int64")
TYPES |= dict.fromkeys(("converged", "plausible", "scaled"), "boolean")
TYPES |= dict.fromkeys(("chosen", "completed", "provisional"), "bool")
GROUPS = [age_label(a, b - 1) for a, b in zip(ABRIDGED_AGES, (*ABRIDGED_AGES[1:], OPEN + 1), strict=True)]


def lay_out(tables: Tables, dataset: Dataset) -> dict[str, pd.DataFrame]:
    """Returns each file's data frame."""
    return {name: table.to_frame() for name, table in long_tables(tables, dataset).items()}


def long_tables(tables: Tables, dataset: Dataset) -> dict[str, LongTable]:
    """Returns each file's table, in the order of the regions, then sex and period."""
    parts: dict[str, list[Part]] = {name: [] for name in COLUMNS}
    rank = {code: number for number, code in enumerate(dataset.hierarchy)}

    def published(series: list[Series], left_out: Container[Series]) -> Published:
        found = [(row, c, each) for row, each in enumerate(series) if each not in left_out for c in tables.plan[each]]
        places = [
            (rank[code] * 3 + SEXES.index(each.sex)) * 10**8 + each.period.first * 10**4 + each.period.last
            for _, code, each in found
        ]
        regions = [dataset.hierarchy[code] for _, code, _ in found]
        labels: dict[str, list[Any]] = {
            "region": [code for _, code, _ in found],
            "sex": [each.sex for _, _, each in found],
            "period": [str(each.period) for _, _, each in found],
            "name": [region.name for region in regions],
            "level": [region.level for region in regions],
        }
        return Published(np.array([row for row, _, _ in found], dtype=int), np.array(places), labels)

    for finished in tables.finished:
        for name, part in _parts(published(finished.batch.series, tables.refused), finished, tables).items():
            parts[name].append(part)
    if tables.refused:
        steps, reasons = zip(*((step, str(reason)) for step, reason in tables.refused.values()), strict=True)
        parts["refused"].append(Part(published(list(tables.refused), ()), {"step": steps, "reason": reasons}))
    return {name: LongTable(parts[name], columns, TYPES) for name, columns in COLUMNS.items()}


def _parts(published: Published, finished: Finished, tables: Tables) -> dict[str, Part]:
    batch, crude, closed = finished.batch, finished.batch.crude, finished.batch.closed
    method, ages, marks = batch.series[0].area.method, np.arange(closed.q.shape[1]), {"provisional": batch.provisional}
    by_age = finished.limits.by_age
    complete = batch.table | finished.force | _observed(batch) | by_age | {"mx": finished.mx, "ax": closed.ax}
    reached = np.array(ABRIDGED_AGES) <= closed.omega[:, None]
    abridged = finished.abridged | {name: values[:, ABRIDGED_AGES] for name, values in by_age.items()}
    groups: dict[str, Any] = {"first_age": ABRIDGED_AGES, "age": GROUPS}
    if not reached.all():
        last = np.arange(len(GROUPS)) == reached.sum(axis=1, keepdims=True) - 1
        abridged["age"] = np.where(last, [age_label(age, OPEN) for age in ABRIDGED_AGES], groups.pop("age"))
    summary = _expectancies(batch, finished.limits, tables) | {
        "method": method,
        "basis": finished.basis,
        "standard": [tables.standards.get(each, "") for each in batch.series],
        "closure": closed.closure,
        "cut_age": closed.cut,
        "omega": closed.omega,
        "a0": crude.a0,
        "old_age_ratio": closed.old_age_ratio,
        "completed": crude.completed,
        "person_years": batch.residuals.person_years,
    }
    parts = {
        "life_tables": Part(
            published, complete | marks, {"age": ages}, (ages <= closed.omega[:, None]) & (not closed.grouped)
        ),
        "life_expectancy": Part(published, summary | marks),
        "abridged": Part(published, abridged | marks, groups, reached),
    }
    if fits := batch.graduated.fits:
        parts["graduation"] = Part(published, {"method": method, **fits.by_model}, {"model": fits.models})
        cells = {"model": np.repeat(fits.models, len(fits.terms)), "term": np.tile(fits.terms, len(fits.models))}
        chosen = np.repeat(fits.by_model["chosen"], len(fits.terms), axis=1)
        parts["coefficients"] = Part(
            published, {"chosen": chosen, **fits.by_term}, cells, ~np.isnan(fits.by_term["estimate"])
        )
    return parts


def _observed(batch: Batch) -> Arrays:
    """Returns the columns that stop where the data do."""
    crude, graduated = batch.crude, batch.graduated
    columns = {"crude_qx": crude.q, "deaths": crude.deaths, "exposure": crude.exposure, "fitted_qx": graduated.q}
    if graduated.standard is not None:
        columns["standard_qx"] = graduated.standard
    if graduated.curve is not None:
        columns["residual"] = batch.residuals.residual
    columns |= graduated.groups
    stopped = np.arange(TOP) >= crude.top[:, None]
    if rates := batch.closed.rates:
        stopped |= np.arange(TOP) >= batch.closed.omega[:, None]
    if stopped.any():
        columns = {name: np.where(stopped, np.nan, values) for name, values in columns.items()}
    if rates:
        # Where a closure goes past the data's open group, that group's counts belong to no single row.
        assert isinstance(crude, CentralCrude)
        top = open_ages(crude.counts, as_reported=False)[:, None]
        shown = (np.arange(rates.q.shape[1]) < top) | (batch.closed.omega[:, None] <= top)
        observed = rates.counts | {"crude_qx": rates.q}
        columns |= {name: np.where(shown, values, np.nan) for name, values in observed.items()}
    return columns


def _expectancies(batch: Batch, limits: Limits, tables: Tables) -> dict[str, Any]:
    nobody = ("", np.full(len(INDICATORS), np.nan))
    labels, parents = zip(*(tables.parents.get(each, nobody) for each in batch.series), strict=True)
    parts = {"": expectancies(batch), "_lower": limits.lower, "_upper": limits.upper, "_se": limits.standard_error}
    parts["_vs_parent"] = against_parent(np.array(parents), limits)
    columns = {name + part: values[:, at] for at, name in enumerate(INDICATORS) for part, values in parts.items()}
    return {"compared_with": labels, **columns}
