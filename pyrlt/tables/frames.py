"""The pipeline's arrays as the long tables that users get."""

from collections.abc import Container
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.dataset import Dataset
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.graduation.terms import FIT_STATISTICS
from pyrlt.methods.terms import INDICATORS
from pyrlt.output.long_table import LongTable, Part, Published
from pyrlt.reading.fields import OPEN, SEXES, age_label
from pyrlt.tables.fit_tests import GROUP_COLUMNS
from pyrlt.tables.functions import FUNCTIONS, FURTHER
from pyrlt.tables.intervals import expectancies
from pyrlt.tables.pipeline import Tables
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch, rows_of

KEYS = ["region", "sex", "period"]
LIMITS = ["ex_lower", "ex_upper", "ex_se"]
PAST_OMEGA = ["deaths", "person_years", "mx"]  # what the data have at the ages that a cut-off leaves out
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
        *("crosscheck", "basis", *FURTHER),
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
        *("alpha", "alpha_se", "beta", "beta_se", "r_squared", "f", "f_p", "scaled", "scale", "edf", "penalty"),
    ],
    "coefficients": [*KEYS, "model", "chosen", "term", "estimate", "standard_error", "statistic", "p_value"],
    "refused": [*KEYS, "step", "reason"],
    "past_omega": [*KEYS, "age", *PAST_OMEGA],
}
TYPES = dict.fromkeys(("r", "s", "groups", "cut_age", "omega"), "Int64")
TYPES |= dict.fromkeys(("converged", "plausible", "scaled"), "boolean")
TYPES |= dict.fromkeys(("chosen", "completed", "provisional"), "bool")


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

    for batch in tables.finished:
        for name, part in _parts(published(batch.series, tables.refused), batch, tables).items():
            parts[name].append(part)
    if tables.refused:
        steps, reasons = zip(*((step, str(reason)) for step, reason in tables.refused.values()), strict=True)
        parts["refused"].append(Part(published(list(tables.refused), ()), {"step": steps, "reason": reasons}))
    made = (name for name in COLUMNS if parts[name] or name != "past_omega")
    return {name: LongTable(parts[name], COLUMNS[name], TYPES) for name in made}


def _parts(published: Published, batch: Batch, tables: Tables) -> dict[str, Part]:
    crude, closed, graduated, series = batch.crude, batch.closed, batch.graduated, batch.series
    common = {"method": series[0].area.method, "provisional": crude["provisional"].values}
    limits = _columns(batch.limits, "age")
    starts, omega = batch.abridged["age"].values, closed["omega"].values
    abridged = _columns(batch.abridged, "age") | {name: values[:, starts] for name, values in limits.items()}
    reached = np.greater_equal.outer(omega, starts) & (starts >= batch.first_age)
    if closed.attrs["grouped"]:
        reached &= rows_of(closed["width"])[:, starts] > 0
    groups: dict[str, Any] = {"first_age": starts}
    if reached.all():
        groups["age"] = _group_labels(starts, reached[:1])[0]
    else:
        abridged["age"] = _group_labels(starts, reached)
    summary = _expectancies(batch) | {
        **{name: batch.table[name] for name in FURTHER},
        "basis": batch.basis,
        "standard": [tables.standards.get(each, "") for each in series],
        "compared_with": [tables.parents.get(each, "") for each in series],
        "closure": closed.attrs["closure"],
        "cut_age": closed["cut"],
        "omega": closed["omega"],
        "a0": crude["a0"],
        "old_age_ratio": closed["old_age_ratio"],
        "completed": crude["completed"],
        "person_years": batch.residuals["person_years"],
    }
    single = np.greater_equal.outer(omega, closed["age"].values) & (not closed.attrs["grouped"])
    single &= closed["age"].values >= batch.first_age
    complete = _columns(batch.table, "age") | limits | (_observed(batch) if single.any() else {})
    parts = {
        "life_tables": Part(published, complete | common, {"age": closed["age"].values}, single),
        "life_expectancy": Part(published, summary | common),
        "abridged": Part(published, abridged | common, groups, reached),
    }
    if batch.rates and CLOSURES[closed.attrs["closure"]].cuts_off:
        parts["past_omega"] = _past_omega(published, batch)
    if "model" in graduated.dims:
        models = graduated.indexes["model"].tolist()
        parts["graduation"] = Part(published, _columns(graduated, "model") | common, {"model": models})
    if "term" in graduated.dims:
        terms = graduated["term"].values.astype(str)
        by_term = _columns(graduated.assign(chosen=graduated["chosen"].expand_dims(term=terms)), "model", "term")
        cells = {"model": np.repeat(models, len(terms)), "term": np.tile(terms, len(models))}
        parts["coefficients"] = Part(published, by_term, cells, ~np.isnan(by_term["estimate"]))
    return parts


def _group_labels(starts: np.ndarray, reached: np.ndarray) -> np.ndarray:
    """Names the groups as series x first age. Each runs up to the series' next, and its last is open."""
    layouts, layout = np.unique(reached, axis=0, return_inverse=True)
    labels = np.full(layouts.shape, "", object)
    for row, own in zip(labels, layouts, strict=True):
        row[own] = [age_label(first, end - 1) for first, end in pairwise([*starts[own].tolist(), OPEN + 1])]
    return labels.astype(str)[layout]


def _past_omega(published: Published, batch: Batch) -> Part:
    closed, ages = batch.closed, batch.closed["age"].values
    kept = np.less.outer(closed["omega"].values, ages) & np.greater_equal.outer(batch.rates["open_age"].values, ages)
    return Part(published, _columns(closed[PAST_OMEGA], "age"), {"age": ages}, kept)


def _columns(stage: xr.Dataset, *along: str) -> dict[str, Any]:
    """Returns the arrays that lie along just these dimensions, with a row for each series."""
    sizes = {name: stage.sizes.get(name, 0) for name in ("series", *along)}
    own = {str(name): stage.variables[name] for name in stage}
    return {name: v.set_dims(sizes).values for name, v in own.items() if set(v.dims) - {"series"} == set(along)}


def _observed(batch: Batch) -> dict[str, Any]:
    """Returns the columns that stop where the data do."""
    crude, graduated, closed = batch.crude, batch.graduated, batch.closed
    columns = crude[["q", "deaths", "exposure"]].rename(q="crude_qx").assign(fitted_qx=graduated["q"])
    columns = columns.assign({name: graduated[name] for name in GROUP_COLUMNS if name in graduated})
    if "standard" in graduated:
        columns["standard_qx"] = graduated["standard"]
    if "curve" in graduated:
        columns["residual"] = batch.residuals["residual"]
    single = crude["age"] < (crude["top"].clip(max=closed["omega"]) if batch.rates else crude["top"])
    found = _columns(columns if single.all() else columns.where(single), "age")
    if batch.rates:
        # Where a closure goes past the data's open group, that group's counts belong to no single row.
        top = batch.rates["open_age"]
        observed = closed[["deaths", "person_years", "crude_q"]].rename(crude_q="crude_qx")
        found |= _columns(observed.where((closed["age"] < top) | (closed["omega"] <= top)), "age")
    return found


def _expectancies(batch: Batch) -> dict[str, Any]:
    limits = batch.limits
    parts = {"": expectancies(batch.table["ex"]), "_se": limits["standard_error"]}
    parts |= {f"_{name}": limits[name] for name in ("lower", "upper", "vs_parent")}
    columns = ((part, zip(INDICATORS, rows_of(values).T, strict=True)) for part, values in parts.items())
    return {name + part: values for part, by_indicator in columns for name, values in by_indicator}
