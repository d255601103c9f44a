"""Holding the regions to someone else's projected population."""

from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.errors import InputError
from pyrlt.labelled import Labelled, joined, labelled
from pyrlt.languages import Message
from pyrlt.projection.cohorts import Cohorts, project_units
from pyrlt.projection.context import Context
from pyrlt.projection.given.people_rows import (
    EVERY,
    KEYS,
    Rows,
    by_row,
    in_layers,
    members,
    of_the_regions,
    read_rows,
    summed,
    with_oldest_pooled,
    with_the_nation,
)
from pyrlt.projection.people import people
from pyrlt.reading import fields
from pyrlt.reading.numbers import is_number
from pyrlt.reading.table import Source

CELLS = ["region", "sex", "first", "last"]
MET = 1e-10  # of a total
LARGEST_FACTOR = 2  # between a year's totals and the projection, all taken together
LONG_RUN_OF_AGES = 60  # single ages from 0 that go so far are meant to cover everyone


def read_totals(context: Context, source: Source) -> Rows:
    """Returns the rows of the projected years."""
    scope, within = context.scope, members(context)
    rows = read_rows(context, source, "population", fields.count)
    frame = rows.frame[rows.frame["year"] > scope.base]
    for position, code in frame["region"][~frame["region"].isin(within)].items():
        level = context.view.dataset.hierarchy[code].level
        remedy = f"--region {code}" if level <= context.settings.projection.level else f"--set projection.level={level}"
        rows.source.refuse(
            position, "region", f"{code} is not projected in this run. Remove its rows, or add {remedy}."
        )
    _refuse_repeats(rows, frame)
    _check_last_age(rows, frame)
    rows = rows._replace(frame=summed(with_oldest_pooled(frame)))
    if "date" not in rows.source.cells and all(map(is_number, rows.source.texts("year"))):
        _check_dates(context, rows)
    if rows.frame.empty:
        raise InputError(f"{source.name} has no year after the base year, {scope.base}. Add later ones, or remove it.")
    _check_horizon(context, rows)
    in_all = len(scope.scenarios) > 1 and (rows.frame["scenario"] == EVERY).any()
    context.note_log.add("info", Message("totals.every" if in_all else "totals", file=source.name))
    return rows._replace(frame=rows.frame[rows.frame["year"] <= scope.to])


def _check_horizon(context: Context, rows: Rows) -> None:
    """Refuses a last year that lies before a total's next one, since the correction that leads there is unknown."""
    scope = context.scope
    ahead = rows.frame[(rows.frame["year"] >= scope.to) & rows.frame["scenario"].isin([EVERY, *scope.scenarios])]
    next_rows = ahead.sort_values("year", kind="stable").drop_duplicates(["scenario", *CELLS])
    for position, year in next_rows["year"][next_rows["year"] > scope.to].items():
        rows.refuse(
            position,
            f"these people have no total for 31 December {scope.to}, which is 1 January {scope.to + 1}, and the years "
            f"before a total lead up to it. Project to the end of a year that has one, such as --to {year}.",
        )


def _refuse_repeats(rows: Rows, frame: pd.DataFrame) -> None:
    """Refuses rows with the same keys, and those from 100 on that overlap, since these are added up."""
    oldest = frame[frame["first"] >= TOP].sort_values("first", kind="stable")
    overlaps = oldest["first"] <= oldest.groupby(KEYS[:4])["last"].shift()
    for position in (*frame.index[frame.duplicated(KEYS)], *oldest.index[overlaps]):
        rows.refuse(position, "another row already has these people. Remove one.")


def _check_last_age(rows: Rows, frame: pd.DataFrame) -> None:
    ages = set(frame["first"][frame["first"] == frame["last"]])
    last = frame["first"].max()
    if LONG_RUN_OF_AGES <= last < TOP and last in ages and 0 in set(frame["first"]):
        raise InputError(
            f"{rows.source.name} runs from age 0 to a last age of {last}. If that is an open group, write {last}+. "
            "If it is not, add the older people."
        )


def _check_dates(context: Context, rows: Rows) -> None:
    """Refuses totals whose first year has just the base population, since its years are then those of 1 January."""
    scope = context.scope
    base = people(context, scope.regions or [scope.nation]).fillna(0)
    first = rows.frame[rows.frame["year"] == scope.base + 1]
    if len(first) and np.allclose(by_row(base, in_layers(first, members(context), base)), first["count"], 0, 0.5):
        raise InputError(
            f"{rows.source.name} has for {scope.base + 1} the people of 1 January, but a year stands for its 31 "
            f"December. In place of the years, give the dates that are meant, such as {scope.base + 1}-01-01."
        )


def project_to_totals(context: Context, cohorts: Cohorts, rows: Rows, scenario: str) -> Labelled:
    """Projects one scenario as `project_units` does, and scales it to its totals. That is the `adjustment`."""
    scope, within = context.scope, members(context)
    totals = dict(iter(_every_year(context, cohorts, rows, scenario).groupby("year")))
    yearly = {name: each for name, each in cohorts.assumed.items() if "year" in each.dims}
    parts, base = [], cohorts.base
    for before, year in pairwise(sorted({scope.base, *totals, scope.to})):
        own = {name: each.sel(year=slice(before + 1, year)) for name, each in yearly.items()}
        found = project_units(context, Cohorts(base, cohorts.assumed | own))
        projected = base = found["population"].sel(year=year, drop=True)
        if year in totals:
            base = _scaled(context, rows, totals[year], within, projected)
        found["adjustment"] = (base - projected).expand_dims(year=[year]).reindex_like(found["deaths"], fill_value=0.0)
        found["population"] = found["population"].where(found["population"]["year"] < year, base)
        parts.append(found)
    return {name: joined("year", (part[name] for part in parts)) for name in parts[0]}


def _every_year(context: Context, cohorts: Cohorts, rows: Rows, scenario: str) -> pd.DataFrame:
    """Adds rows for the years before and between those of a total, so that the population does not jump to it."""
    years = range(context.scope.base + 1, context.scope.to + 1)
    frame = rows.of(scenario).sort_values("scenario", kind="stable")  # a scenario's own row replaces that for all
    frame = frame.drop_duplicates([*CELLS, "year"], keep="last").sort_index()
    given = frame.pivot(index=CELLS, columns="year", values="count").reindex(columns=years)
    gaps = given.isna() & given.bfill(axis=1).notna()
    given = given[gaps.any(axis=1)]
    if given.empty:
        return frame
    projected, within = project_units(context, cohorts)["population"], members(context)
    for year, of_year in frame.groupby("year"):  # so that a refusal speaks of the user's own figures
        _scaled(context, rows, of_year, within, projected.sel(year=year, drop=True))
    own = of_the_regions(context, projected)
    layers = in_layers(given.index.to_frame(), within, own.isel(year=0, drop=True))
    path = labelled([by_row(own.sel(year=year), layers) for year in years], year=years, total=range(len(given)))
    met = context.meet_targets(path, labelled(given, total=range(len(given)), year=years)).clip(min=0)
    between = pd.DataFrame(met.transpose("total", "year"), given.index, given.columns).where(gaps)
    between = between.melt(value_name="count", ignore_index=False).dropna().reset_index()
    position = frame.reset_index().groupby(CELLS)["index"].first()  # messages name the first of a total's rows
    return pd.concat([frame, between.join(position, on=CELLS).set_index("index")])


def _scaled(
    context: Context, rows: Rows, own: pd.DataFrame, within: dict[str, list[int]], projected: xr.DataArray
) -> xr.DataArray:
    """Returns the people at the end of a year, scaled to its totals. The nation is the sum of the regions."""
    regions, year = of_the_regions(context, projected), own["year"].iloc[0]
    layers, asked = in_layers(own, within, regions), own["count"].to_numpy()
    before = by_row(regions, layers)
    if not before.sum() / LARGEST_FACTOR <= asked.sum() <= before.sum() * LARGEST_FACTOR:
        worst = abs(asked - before).argmax()
        rows.refuse(
            own.index[worst],
            f"this total is {asked[worst]:,.0f}, where the projection has {before[worst]:,.0f}. Give totals in people "
            "and not in thousands, and with the region, sex and ages that they count.",
        )
    scaled = context.run.require("meet_totals", {"period": str(year)}, population=regions, group=layers, total=asked)
    regions = scaled["population"]
    reached = by_row(regions, layers)
    gaps = abs(reached - asked) / (asked + 1)
    if gaps[worst := gaps.argmax()] > MET:
        rows.refuse(
            own.index[worst],
            f"the other totals of {year} leave {reached[worst]:,.2f} people for this row, and not {asked[worst]:,.2f}. "
            "Correct them, or remove the rows that are sums of others.",
        )
    return with_the_nation(context, regions)
