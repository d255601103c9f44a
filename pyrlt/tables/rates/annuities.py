"""Annuities on a user's own tables, for `from-rates` and `steps.annuity`."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from pyrlt.context import Context
from pyrlt.errors import InputError
from pyrlt.labelled import cells_where
from pyrlt.languages import Message
from pyrlt.settings.given import KEYS
from pyrlt.tables.annuities import annuity_rows, by_cohort, by_period, described
from pyrlt.tables.rates.reading import Key

# One chance of dying for a whole open group is too rough before the first of these ages, and harmless from the second.
_EARLIEST_OPEN, _HARMLESS_OPEN = 80, 100


def own_annuities(context: Context, keys: pd.DataFrame, tables: xr.Dataset) -> pd.DataFrame:
    """Returns the `annuity` of each table, and the `cohort_annuity` too if the tables are by year.

    The `tables` have q and ax by series and single age, missing where they are unknown. `keys` has a row a series.
    """
    options, by_year = context.settings.annuities, "year" in tables.dims
    tables = tables if by_year else tables.expand_dims(year=[0])
    dies = tables["q"] == 1
    is_beyond = dies.cumsum("age") > dies
    listed = (tables["q"].notnull() & ~is_beyond).reindex(age=options.ages, fill_value=False)
    for series, age in cells_where(~listed.any("year"), "series", "age")[:1]:
        raise InputError(f"Age {age} is not among the ages of {series}. Set annuities.ages to ages that it has.")
    last_ax = tables["ax"].where(dies & ~is_beyond)
    paid_to = max(options.ages) + max(kind.deferment + kind.term for kind in options.kinds)
    for (age,) in cells_where((last_ax > 1) & (tables["age"] < min(_HARMLESS_OPEN, paid_to)), "age"):
        if age < _EARLIEST_OPEN:
            raise InputError(
                f"The payments go on in the open group {age}+, which is too wide to value them in. Give single ages "
                f"up to {_EARLIEST_OPEN} or more, or set an annuities.term that ends by age {age}."
            )
        context.note_log.add("warning", Message("annuities-open", age=age))
    # A cohort may be older than the end of a later year's table, and then ends as that table does.
    tables = tables.assign(q=tables["q"].where(~is_beyond, 1), ax=tables["ax"].where(~is_beyond, last_ax.max("age")))

    found = xr.Dataset({"annuity": by_period(context, tables)})
    if by_year:
        found["cohort_annuity"] = by_cohort(context, tables, tables["year"].values.tolist())
    _explain_blanks(context, found, listed)
    found = found.assign(listed=listed).drop_vars("series")
    rows = annuity_rows(context, found, ["series", "year"])
    rows = rows[rows.pop("listed")].drop(columns=[] if by_year else "year").reset_index(drop=True)
    if taken := [key for key in keys if key in rows]:
        raise InputError(f"The table has the key '{taken[0]}', and so does the result. Rename that column.")
    return pd.concat([keys.iloc[rows.pop("series")].reset_index(drop=True), rows], axis=1)


def _explain_blanks(context: Context, found: xr.Dataset, listed: xr.DataArray) -> None:
    """Refuses an annuity that no year of a series gives, and notes the others that are blank."""
    blank = found.isnull().to_dataarray("column")
    for series, age, kind in cells_where(blank.all(["column", "year"]), "series", "age", "kind")[:1]:
        raise InputError(
            f"Cannot value {described(age, context.settings.annuities.kinds[kind])} in {series}: the rates stop with "
            "people alive who are still to be paid. End the table with a qx of 1, or with an open age and its ax, ex "
            "or mx; or set an annuities.term that ends in time. Or keep your q and extend them, with "
            f'pyrlt.from_rates(table, settings={{"rates.close": True, "annuities.ages": {age}}}).annuities.'
        )
    for column in found:
        if years := [year for (year,) in cells_where(blank.sel(column=column) & listed, "year")]:
            context.note_log.add("info", Message("annuities-blank", column=column), years=years)


def annuities_of_rates(context: Context, frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Values the tables that `from-rates` has built. Those of single years that follow each other have cohorts."""
    rows, keys = frames["life_tables"], list(KEYS)
    every = frames["life_expectancy"].set_index(keys).index
    for key in every.difference(rows.set_index(keys).index)[:1]:
        raise InputError(
            f"Annuities need single ages, and {Key(*key)} has groups. Give it by single age, or leave the annuities "
            "out with --set annuities.ages=[]."
        )
    periods = pd.Series(every.unique("period"))
    by_year = periods.str.fullmatch(r"\d{4}").all() and (periods.astype(int).sort_values().diff() == 1).any()
    along = ["age"]
    if by_year:
        rows, keys, along = rows.assign(year=rows["period"].astype(int)), ["region", "sex"], ["year", "age"]
    rows = rows.assign(series=rows.groupby(keys, sort=False).ngroup()).rename(columns={"qx": "q"})
    tables = rows.set_index(["series", *along])[["q", "ax"]].to_xarray()
    tables = tables.reindex(age=range(rows["age"].min(), rows["age"].max() + 1))
    series = rows[keys].drop_duplicates()
    labels = [" ".join(filter(None, key)) or "the table" for key in series.to_numpy()]
    tables = tables.assign_coords({"series": labels} | {key: ("series", series[key].to_numpy()) for key in keys})
    found = own_annuities(context, series, tables)
    return found.astype({"year": str}).rename(columns={"year": "period"}) if by_year else found
