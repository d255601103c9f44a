"""A user's own assumptions: files in the layout of mortality.csv, fertility.csv and migration.csv."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from pyrlt.data import fields
from pyrlt.data.ages import TOP
from pyrlt.data.source import Source
from pyrlt.engines.contract import Array
from pyrlt.engines.contract.population import MOTHER_AGES
from pyrlt.errors import InputError
from pyrlt.projection.closing import Closed
from pyrlt.projection.context import Context
from pyrlt.projection.fertility import Fertility
from pyrlt.projection.migration import Migration
from pyrlt.projection.mortality import Mortality
from pyrlt.projection.scope import BOTH_SEXES, HYPOTHESES


def find_file(component: str, named: str | None, data: Path | None, config: Path | None) -> Path | None:
    """A relative path may start from the settings file, the data folder or the working folder, if only one fits."""
    if named is None:
        return data / f"{component}.csv" if data and (data / f"{component}.csv").exists() else None
    starts = [start for start in (config and config.parent, data, Path()) if start]
    found = sorted({(start / named).resolve() for start in starts if (start / named).is_file()})
    if len(found) != 1:
        problem = f"could be {' or '.join(map(str, found))}" if found else "is not there"
        raise InputError(f"{component}.file: '{named}' {problem}. Give its full path.")
    return found[0]


def own_mortality(context: Context, source: Source) -> Mortality:
    scope = context.scope
    source.require("hypothesis", "region", "sex", "year", "age", "qx")
    listed = set(source.parse("region", fields.code, object))
    needed = scope.units if scope.with_population else scope.published
    regions = (*needed, *(code for code in scope.sums if code in listed and code not in needed))
    axes = _axes(context, source, "mortality", regions, scope.sexes)
    columns = {name: _between(0, 1) for name in ("qx", "ax") if name in source.cells}
    values = _read(context, source, axes, range(fields.OLDEST + 1), columns)
    q = values["qx"]
    ended = np.logical_or.accumulate(q == 1, axis=-1)
    faulty = (np.isnan(q) & ~ended).any(axis=-1) | ~ended[..., -1]
    for cell in np.argwhere(faulty)[:1]:
        place = " ".join(str(labels[index]) for labels, index in zip(axes.values(), cell, strict=True))
        raise InputError(f"{source.name}: the table of {place} needs every age from 0 to one with qx = 1. Complete it.")
    ax = np.nan_to_num(values.get("ax", np.full(q.shape, np.nan)), nan=0.5)
    if "ax" not in values:
        ax[..., 0] = context.settings.crude.default_a0
    ages = max(int((~ended).sum(axis=-1).max()), TOP) + 1
    return Mortality(tuple(axes["hypothesis"]), regions, Closed(np.where(ended, 1.0, q)[..., :ages], ax[..., :ages]))


def own_fertility(context: Context, source: Source) -> Fertility:
    source.require("hypothesis", "region", "year", "age", "rate")
    axes = _axes(context, source, "fertility", context.scope.units)
    rates = _zero_where_absent(
        context, source, _read(context, source, axes, MOTHER_AGES, {"rate": _between(0, 1)})["rate"]
    )
    return Fertility(tuple(axes["hypothesis"]), rates, np.zeros(rates.shape[:2]))


def own_migration(context: Context, source: Source) -> Migration:
    source.require("hypothesis", "region", "sex", "year", "age", "immigrants", "emigrants")
    axes = _axes(context, source, "migration", context.scope.units, BOTH_SEXES)
    flows = _read(context, source, axes, range(TOP + 1), dict.fromkeys(("immigrants", "emigrants"), fields.count))
    return Migration(
        tuple(axes["hypothesis"]), _zero_where_absent(context, source, np.stack([*flows.values()])).swapaxes(3, 4)
    )


def _between(least: float, most: float) -> Callable[[str], float]:
    def parse(text: str) -> float:
        if not least <= (value := fields.number(text)) <= most:
            raise ValueError(f"'{text}' is not from {least} to {most}. Give it per person, and not per thousand.")
        return value

    return parse


def _hypothesis(text: str) -> str:
    if text.lower() not in HYPOTHESES:
        raise ValueError(f"'{text}' is not a hypothesis. Write {', '.join(HYPOTHESES)}.")
    return text.lower()


_PARSERS: dict[str, Callable[[str], Any]] = {
    "hypothesis": _hypothesis,
    "region": fields.code,
    "sex": lambda text: fields.SEXES[fields.sex(text)],
    "year": fields.year,
}


def _axes(
    context: Context, source: Source, component: str, regions: Sequence[str], sexes: Sequence[str] = ()
) -> dict[str, Sequence[Any]]:
    """The file must have the hypotheses that the scenarios use; on its own, it is taken as it is."""
    scope = context.scope
    used = {getattr(scenario, component) for scenario in scope.scenarios.values()} if scope.with_population else set()
    used = used - {"none"} or set(source.parse("hypothesis", _hypothesis, object))
    axes: dict[str, Sequence[Any]] = {"hypothesis": [name for name in HYPOTHESES if name in used], "region": regions}
    return axes | ({"sex": sexes} if sexes else {}) | {"year": scope.years[: scope.horizon]}


def _read(
    context: Context,
    source: Source,
    axes: Mapping[str, Sequence[Any]],
    ages: range,
    columns: Mapping[str, Callable[[str], float]],
) -> dict[str, Array]:
    """Each column as axes x age, missing at the ages that have no row. Rows outside the axes are not needed."""

    def age(text: str) -> int:
        first, last = fields.age_range(text)
        if first not in ages or (last != first and (last != fields.OPEN or first < min(ages[-1], TOP))):
            raise ValueError(f"'{text}' is not a single age from {ages[0]} to {ages[-1]}. Give each age a row.")
        return ages.index(first)

    def position(column: str) -> Callable[[str], int]:
        known = {label: index for index, label in enumerate(axes[column])}
        return lambda text: known.get(_PARSERS[column](text), -1)

    index = np.stack([*(source.parse(column, position(column), int) for column in axes), source.parse("age", age, int)])
    rows = np.flatnonzero((index >= 0).all(axis=0))
    shape = (*map(len, axes.values()), len(ages))
    cells = np.ravel_multi_index(tuple(index[:, rows]), shape)
    order = np.argsort(cells, kind="stable")
    for twice in np.flatnonzero(np.diff(cells[order]) == 0)[:1]:
        first, second = rows[order[twice : twice + 2]].tolist()
        source.refuse(second, "age", f"this row is a duplicate of row {source.row(first)}. Remove one.")
    for absent in np.setdiff1d(np.arange(np.prod(shape[:-1])), cells // len(ages))[:1]:
        labels = next(itertools.islice(itertools.product(*axes.values()), absent, None))
        raise InputError(
            f"{source.name} has no rows for {' '.join(map(str, labels))}. Add them, or ask for less: an earlier --to, "
            f"fewer projection.scenarios, or the nation alone with --region {context.scope.nation}."
        )
    values = {name: np.full(shape, np.nan) for name in columns}
    for name, parser in columns.items():
        values[name].flat[cells] = source.parse(name, parser)[rows]
    return values


def _zero_where_absent(context: Context, source: Source, values: Array) -> Array:
    if absent := int(np.isnan(values).sum()):
        context.notebook.add(
            "completion", "absent-ages", f"{source.name}: ages with no row taken as zero", cells=absent
        )
    return np.nan_to_num(values)
