"""The frames of assumptions that `project_population` takes, as the inputs of its routine."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.errors import InputError, suggest
from pyrlt.labelled import Labelled
from pyrlt.languages import Message
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.projection.cohorts import (
    by_age_reached,
)
from pyrlt.projection.given.boys import read_boys
from pyrlt.projection.given.fertility import POSSIBLE_AGES, ages_of_mothers
from pyrlt.projection.given.gaps import interpolated
from pyrlt.projection.given.migration import gains_and_losses, to_100
from pyrlt.projection.given.mortality import LOWEST_OMEGA
from pyrlt.projection.given.rows import needed_years
from pyrlt.projection.mothers import USUAL_AGES
from pyrlt.projection.open_ages import up_to_open_age
from pyrlt.projection.scaling import scale_to_total
from pyrlt.projection.scope import BOTH_SEXES
from pyrlt.reading.frames import Frame, as_frame, from_frame
from pyrlt.reading.reading import tidy_table
from pyrlt.reading.table import column_name
from pyrlt.steps.frames import By, Keyed, keyed, require_rows


def read_assumed(
    name: str, given: Frame, base: Keyed, years: list[int], by: By, required: Sequence[str], optional: Sequence[str]
) -> xr.Dataset:
    """Reads an assumption for each series of the base, by year if it has that column."""
    frame, of_mothers = as_frame(name, given), name == "fertility"
    columns = {column_name(str(column)) for column in frame}
    along = [*([] if of_mothers else ["sex"]), *({"year"} & columns), "age"]
    keys = None if by is None else [key for key in by if key in frame or key in columns]
    if name == "migration":  # whose columns are all optional, so a misnamed one would count as nobody
        known = {*along, *optional, *map(column_name, map(str, base.keys))}
        if unknown := [str(key) for key in frame.select_dtypes("number") if column_name(str(key)) not in known]:
            raise InputError(
                f"migration has numbers in the column '{unknown[0]}', which is not read."
                f"{suggest(unknown[0], optional)} Rename or drop it."
            )
    own = keyed(name, frame, required, optional, along, keys)
    refuse_open_group(own, MOTHER_AGES[-1] if of_mothers else TOP)
    has_years_lived = "ax" in own.figures or {"lx", "Lx"} <= set(own.figures)
    if name == "mortality" and own.open_from.notnull().any() and not has_years_lived:
        raise InputError("mortality ends with an open group, and so needs the column ax. There it is 1 / mx.")
    given_years = own.figures["year"].values if "year" in along else np.array(years)
    kept = given_years[needed_years(np.zeros(len(given_years)), given_years, years)].tolist()
    wanted = {"sex": list(BOTH_SEXES), "year": sorted({min(years[0], kept[0]), *kept})}
    return base.matched(own).reindex({key: labels for key, labels in wanted.items() if key in along})


def refuse_open_group(given: Keyed, lowest: int) -> None:
    if (given.open_from < lowest).any():
        raise InputError(
            f"{given.name} has the open group {given.open_from.min().item():.0f}+. "
            f"Spread it over single ages up to {lowest}+."
        )


def fertility_rates(given: xr.Dataset) -> xr.DataArray:
    rates = given["rate"]
    if (rates > 1).any():
        raise InputError(f"fertility has a rate of {rates.max().item():g}. Give it per woman, and not per thousand.")
    if (rates.drop_sel(age=list(POSSIBLE_AGES), errors="ignore") > 0).any():
        raise InputError("fertility has births outside the ages 10 to 59. Correct the ages.")
    require_rows("fertility", rates.reindex(age=list(USUAL_AGES)))
    return rates.reindex(age=ages_of_mothers(rates)).fillna(0)


def in_years(context: Context, values: xr.DataArray, years: list[int], by: str = "difference") -> xr.DataArray:
    if "year" not in values.dims or values.get_index("year").tolist() == years:
        return values
    return interpolated(context.run, values, years, by)


def yearly_boys(context: Context, given: Frame, years: list[int]) -> xr.DataArray:
    return read_boys(context.run, tidy_table(from_frame("boys", given, context.settings.input)), years)


def to_last_age(context: Context, people: xr.DataArray, lived: xr.DataArray, last_age: int) -> xr.DataArray:
    """Spreads the oldest row of each series over the later ages, as in the first life table."""
    ages = range(max(last_age + 1, people["age"].item(-1) + 1, lived.sizes["age"]))
    people = people.reindex(sex=list(BOTH_SEXES), age=ages)
    top = people["age"].where(people.notnull()).max("age")
    first = lived.isel(year=0, drop=True, missing_dims="ignore").reindex(age=ages, fill_value=0)
    pattern = first.where(first["age"] >= top, 0)
    pattern = pattern.where(pattern.any("age"), pattern["age"] == top)
    oldest = people.where(people["age"] == top).sum("age").expand_dims(year=1)
    spread = scale_to_total(context.run, pattern, oldest).squeeze("year", drop=True)
    return up_to_open_age(people.fillna(0).where(people["age"] < top, spread), last_age)


def _from_cohorts(context: Context, tables: xr.Dataset) -> xr.Dataset:
    if others := [name for name in tables if name != "qx"]:
        raise InputError(
            f'mortality has the column {others[0]}, so it is a life table. Leave out mortality.age = "reached".'
        )
    q, age = tables["qx"], tables["age"]
    require_rows("mortality", q, age <= age.where(q.notnull()).max("age").fillna(0))
    found = context.run.require("table_from_cohorts", q=q)
    return xr.Dataset({"qx": found["q"], "ax": found["ax"]})


def years_lived(context: Context, tables: xr.Dataset, years: list[int]) -> tuple[xr.DataArray, float]:
    """Returns Lx, and the youngest age at which a table ends in an open group, which is missing if none does."""
    tables = tables.reindex(age=range(max(int(tables["age"].max()), TOP) + 1))
    if context.settings.mortality.age == "reached":
        tables = _from_cohorts(context, tables)
    q, age = tables["qx"], tables["age"]
    omega = age.where(q == 1).min("age")
    if (omega < TOP).any():
        raise InputError(
            f"mortality has a qx of 1 at age {omega.min().item():.0f}. Extend its tables to {TOP} or more."
        )
    require_rows("mortality", q, age <= omega.fillna(age.where(q.notnull()).max("age").fillna(0)))
    if omega.isnull().any() or ((q < 1) & (age > omega)).any():
        raise InputError(
            "mortality has a table whose qx is not 1 at its last age alone. Close it, as steps.close does; or, if qx "
            'is that of a cohort, set mortality.age = "reached".'
        )
    used = ["ax"] if "ax" in tables else ["lx", "Lx"] if {"lx", "Lx"} <= set(tables) else []
    for column in used:
        require_rows("mortality", tables[column], age <= omega)
    if "Lx" in used:
        if not (tables["lx"].sel(age=0) > 0).all():
            raise InputError("mortality has an lx of 0 at age 0. Give the radix there, such as 100000.")
        alive = tables["lx"].fillna(0)
        radix = alive.sel(age=0, drop=True)
        # Published tables are rounded, often to whole survivors.
        if (abs(alive * (1 - q) - alive.shift(age=-1)) > 1e-4 * radix + (radix >= 1000)).any():
            raise InputError(
                "mortality has a qx that does not give its lx, and with no ax the projection takes lx and Lx. "
                "If you changed qx, drop those two columns."
            )
        lived, is_open = in_years(context, tables["Lx"].fillna(0) / radix, years, "ratio"), tables["Lx"] > alive
    else:
        ax = tables["ax"].fillna(0.5) if used else xr.where(age == 0, context.settings.crude.default_a0, 0.5)
        if ((ax > 1) & (age < omega)).any():
            raise InputError("mortality has an ax above 1 before its last age. Give it as a share of the year.")
        q, ax, is_open = in_years(context, q.fillna(1), years, "ratio"), in_years(context, ax, years), ax > 1
        lived = context.run.require("life_table", q=q, ax=ax, radix=1)["Lx"]
    if not used and omega.min() < LOWEST_OMEGA:
        context.note_log.add("warning", Message("short-tables", file="mortality", age=int(omega.min())))
    return lived, float(omega.where((is_open & (age == omega)).any("age")).min())


def migrants(context: Context, given: xr.Dataset, people: xr.DataArray, years: list[int]) -> Labelled:
    columns = [name for name in ("immigrants", "emigrants", "net_migration") if name in given]
    if not (columns or "proportion" in given) or ("net_migration" in columns and len(columns) > 1):
        raise InputError("migration needs either net_migration, or any of immigrants and emigrants. Give one kind.")
    in_counts = context.settings.migration.unit == "counts" or "proportion" in given
    if ("proportion" in given or not in_counts) and given["age"].max() > TOP:
        raise InputError(f"migration has proportions beyond age {TOP}. Give one for the ages {TOP}+.")
    counts = {name: to_100(given[name]) for name in (*columns, "proportion") if name in given}
    for values in counts.values():
        require_rows("migration", values.max("age"))
    if absent := max(int(values.isnull().sum()) for values in counts.values()):
        context.note_log.add("completion", Message("absent-ages.assumptions", file="migration"), cells=absent)
    net = counts.pop("net_migration", xr.zeros_like(people))
    flows = {name: in_years(context, each.fillna(0), years) for name, each in (gains_and_losses(net) | counts).items()}
    if not in_counts:
        flows = dict.fromkeys(flows, xr.zeros_like(people)) | {"proportion": flows["immigrants"] - flows["emigrants"]}
    if "proportion" in flows and (abs(flows["proportion"]) > 1).any():
        raise InputError("migration has a proportion outside -1 to 1. Give it per person, and not per thousand.")
    if "as_rates" in given:
        marks = given["as_rates"].stack(row=[name for name in given.dims if name != "series"])
        if (marks.min("row") != marks.max("row")).any():
            raise InputError("migration has an as_rates that varies within a series. Make it the same in all its rows.")
        flows["leavers_base"] = by_age_reached(people).where(marks.max("row") > 0)
    return flows
