"""Annuities of every kind on any life tables, down a table's ages or along a cohort."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.context import Context
from pyrlt.errors import REngineError
from pyrlt.labelled import joined, labelled, stacked
from pyrlt.methods.analysis.terms import REMNANT
from pyrlt.settings.annuities import Kind


def by_period(context: Context, tables: xr.Dataset) -> xr.DataArray:
    """Returns the annuities on each year's own table. The `tables` have q and ax by year and age."""
    tables = tables.rename(year="life", age="duration")
    ages = context.settings.annuities.ages
    return joined("age", (present_values(context, age, tables.sel(duration=slice(age, None))) for age in ages))


def by_cohort(context: Context, tables: xr.Dataset, years: Sequence[int]) -> xr.DataArray:
    """Returns the annuities that start in the `years`, and take each later age from a later year's table."""
    ages = context.settings.annuities.ages
    return joined("age", (present_values(context, age, diagonals(tables, age, years)) for age in ages))


def diagonals(tables: xr.Dataset, age: int, years: Sequence[int]) -> xr.Dataset:
    """Follows those who have an age at the start of each of the years, along "life" and "duration"."""
    duration = xr.DataArray(np.arange(tables["age"][-1].item() + 1 - age), dims="duration")
    year = labelled(years, life=years) + duration
    is_known = year.isin(tables["year"])
    cells = tables.sel(year=year.where(is_known, tables["year"][0].item()), age=age + duration)
    return cells.drop_vars(["year", "age"]).where(is_known)


def present_values(context: Context, age: int, lives: xr.Dataset) -> xr.DataArray:
    """Returns the annuities that start at an age, by year, rate of interest and kind.

    The `lives` have q and ax, and on simulated paths a deviation. A q of 1 with an ax above 1 is an open group.
    """
    lives = _tapered(context, age, lives)
    last = (lives["q"] == 1).argmax("duration")
    open_ex = lives["ax"].where(lives["q"] == 1).isel(duration=last)
    value = _of_each_kind(context, age, lives, xr.DataArray(0.0))
    # The routine takes an open group only as the last year, so the lives that end alike go together.
    for end in np.unique(last.values[(open_ex > 1).transpose(*last.dims).values]):
        ends_here = (open_ex > 1) & (last == end)
        found = _of_each_kind(context, age, lives.isel(duration=slice(end + 1)), open_ex.where(ends_here, 0))
        value = value.where(~ends_here, found)
    return value.rename(life="year").expand_dims(age=[age])


def _tapered(context: Context, age: int, lives: xr.Dataset) -> xr.Dataset:
    """Replaces the oldest ages of the lives as annuities.taper asks. A life that has ended by then keeps its end."""
    taper = context.settings.annuities.taper
    if not taper or taper[0] - age >= lives.sizes["duration"]:
        return lives
    kept = lives.drop_vars("duration", errors="ignore").isel(duration=slice(taper[0] - age + 1))
    last = kept.isel(duration=-1)
    given = {"q": last["q"], "deviation": last.get("deviation", 0), "steps": taper[1] - taper[0]}
    q = context.run.require("linear_taper", **given)["q"].drop_vars("duration", errors="ignore")
    # The taper starts from the path's own q, and so has no deviation of its own.
    later = xr.Dataset({name: q if name == "q" else xr.zeros_like(q) for name in kept})
    return xr.concat([kept, later], "duration")


def _of_each_kind(context: Context, age: int, lives: xr.Dataset, open_ex: xr.DataArray) -> xr.DataArray:
    options, values = context.settings.annuities, {}
    interest = labelled(options.interest, interest=options.interest)
    for number, kind in enumerate(options.kinds):
        needed = lives.isel(duration=slice(int(min(kind.deferment + kind.term, lives.sizes["duration"]))))
        given = {"q": needed["q"], "deviation": needed.get("deviation", 0), "interest": interest, "open_ex": open_ex}
        about = {"annuity": f"{described(age, kind)} of"}
        found = context.run.require("annuity_due", about, **given, remnant=REMNANT, **kind._asdict())
        if (kind != Kind() or open_ex.any()) and found["first_payment"].isnull().any():
            raise REngineError(
                "Your own annuity_due gives no first_payment, so it may value only yearly annuities due for life, on "
                "tables with no open group. Let it take frequency, timing, deferment, term and open_ex, and return "
                "that output, as `pyrlt r-routines DIR --routine annuity_due` shows; or leave your script out."
            )
        values[number] = found["value"]
    return stacked("kind", values)


def described(age: int, kind: Kind) -> str:
    """Names an annuity in a message, with the settings in which it differs from the yearly annuity due for life."""
    unusual = ", ".join(f"{key} {label}" for key, label in kind.labels.items() if label != Kind().labels[key])
    return f"the annuity at {age}" + f" ({unusual})" * bool(unusual)


def annuity_rows(context: Context, values: xr.Dataset, keys: Sequence[str]) -> pd.DataFrame:
    """Returns a row for each of the keys, age, interest and kind. The columns that tell the kind come last."""
    rows = values.reset_coords(drop=True).to_dataframe([*keys, "age", "interest", "kind"]).reset_index()
    kinds = pd.DataFrame([kind.labels for kind in context.settings.annuities.kinds])
    return rows.join(kinds, on="kind").drop(columns="kind")
