"""People whom the user adds to a region or takes from it, as for new homes, a closure or a census adjustment."""

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.errors import InputError
from pyrlt.labelled import cells_where
from pyrlt.languages import Message
from pyrlt.projection.cohorts import Cohorts, by_age_reached
from pyrlt.projection.context import Context
from pyrlt.projection.diagnostics import NOISE
from pyrlt.projection.given.people_rows import (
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
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.reading import fields
from pyrlt.reading.table import Source


def read_additions(context: Context, source: Source) -> Rows:
    """Returns the rows that the run takes, by sex, with a region below those projected counted in its own."""
    scope, hierarchy, within = context.scope, context.view.dataset.hierarchy, members(context)
    rows = read_rows(context, source, "count", fields.number)
    _refuse_sums(context, rows)
    frame = rows.frame
    if past := sorted(set(frame["year"][frame["year"] <= scope.base])):
        message = Message("years-unused.additions", file=source.name, base=scope.base)
        context.note_log.add("warning", message, "", len(past), past)
    # The regions of another country in the same folder have no place here.
    places = {code: next(filter(within.__contains__, (code, *hierarchy.ancestors(code))), None) for code in hierarchy}
    frame = frame.assign(region=frame["region"].map(places)).dropna(subset="region")
    frame = frame[frame["year"].between(scope.base + 1, scope.to)]
    for region, years in frame.groupby("region", sort=False)["year"].unique().items():
        context.note_log.add("info", Message("additions", file=source.name), str(region), len(years), years.tolist())
    both = frame[frame["sex"] == "total"]
    halves = [both.assign(sex=sex, count=both["count"] / 2) for sex in BOTH_SEXES]
    return rows._replace(frame=summed(with_oldest_pooled(pd.concat([frame.drop(both.index), *halves]))))


def _refuse_sums(context: Context, rows: Rows) -> None:
    """Refuses a row that is the sum of others, as a published table has them, since it would be added twice."""
    frame, hierarchy = rows.frame, context.view.dataset.hierarchy
    parents = {code: next(hierarchy.ancestors(code), None) for code in frame["region"].unique()}
    candidates = [frame.assign(sex="total"), frame.assign(region=frame["region"].map(parents))]
    candidates = [parts[(parts[KEYS] != frame[KEYS]).any(axis=1)] for parts in candidates]
    # Each row also counts towards every wider group of ages that the table has.
    groups = frame.loc[frame["first"] < frame["last"], KEYS].drop_duplicates()
    pairs = frame.merge(groups, on=KEYS[:4], suffixes=("_own", ""))
    candidates.append(pairs.query("first <= first_own and last_own <= last and last_own - first_own < last - first"))
    for parts in candidates:
        both = frame.join(parts.groupby(KEYS)["count"].agg(["sum", "size"]), on=KEYS)
        for position in both.index[np.isclose(both["count"], both["sum"]) & (both["size"] > 1) & (both["count"] != 0)]:
            rows.refuse(position, "this row is the sum of others, so its people would be added twice. Remove it.")


def additions_of(context: Context, rows: Rows, scenario: str, central: Cohorts) -> xr.DataArray:
    """Returns a scenario's additions by region, sex, year and age. The nation's are the sum of the regions'."""
    scope, within = context.scope, members(context)
    base = of_the_regions(context, central.base)
    added = xr.zeros_like(base).expand_dims(year=range(scope.base + 1, scope.to + 1)).copy()
    for year, own in rows.of(scenario).groupby("year"):
        layers, migrants = in_layers(own, within, base), of_the_regions(context, _migrants(central, year))
        # Each layer is a series of its own, since additions that overlap add up.
        weights = xr.where(_in_cells(by_row(migrants, layers), layers) > 0, migrants, base).rename(layer="part")
        group, about = layers.rename(layer="part").expand_dims("layer"), {"period": str(year)}
        spread = context.run.require("meet_totals", about, population=weights, group=group, total=abs(own["count"]))
        signs = _in_cells(np.sign(own["count"].to_numpy()), layers).rename(layer="part")
        added.loc[{"year": year}] = (spread["population"] * signs).sum("part")
    return with_the_nation(context, added)


def _in_cells(of_rows: np.ndarray, layers: xr.DataArray) -> xr.DataArray:
    """Returns each row's value in its cells, and 0 in the others."""
    return layers.copy(data=np.append(0, of_rows)[layers])


def _migrants(central: Cohorts, year: object) -> xr.DataArray:
    """Returns those who come or go in a year of the central scenario, by region, sex and age."""
    own, cohorts = central.assumed, by_age_reached(central.base)
    migrants = (own["immigrants"] + own["emigrants"]).sel(year=year, drop=True) + own.get("leaving_rate", 0) * cohorts
    return migrants + abs(own["proportion"].sel(year=year, drop=True)) * cohorts if "proportion" in own else migrants


def refuse_shortfall(rows: Rows, short: xr.DataArray) -> None:
    """Raises InputError if additions take away people who are not there. `short` is by scenario, region and year."""
    if cells := cells_where(short > NOISE, "year", "scenario", "region"):
        year, scenario, _ = cells[0]
        lacking = short.sel(year=year, scenario=scenario).to_series()
        region = lacking[lacking > NOISE].index[-1]  # the nation comes first, and says less
        raise InputError(
            f"{rows.source.name} takes more people from {region} in {year} than it has at some ages, by "
            f"{lacking[region]:,.1f} in the scenario {scenario}. Take fewer, or give the ages that they have."
        )
