"""The hypotheses, years and regions that a table of assumptions leaves out."""

from collections.abc import Sequence

import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.errors import InputError
from pyrlt.labelled import labelled, labels_where
from pyrlt.languages import Message
from pyrlt.notes import Level, year_spans
from pyrlt.projection.context import Context
from pyrlt.projection.given.rows import OwnTable, first_series, hypotheses_in, used_hypotheses
from pyrlt.settings.projection import CONSTANT


def hypotheses_of(context: Context, component: str, given: OwnTable, model: xr.DataArray | None) -> list[str]:
    """Returns the hypotheses that the run is to have. A table's only one serves them all."""
    if "hypothesis" in given.has_rows.dims:
        return given.has_rows.get_index("hypothesis").tolist()
    own = hypotheses_in(given.source) if model is None else model.get_index("hypothesis").tolist()
    alone = dict.fromkeys([*own, *[CONSTANT] * (component in context.scope.held)])
    return used_hypotheses(context, component) or list(alone)


def held_constant(given: OwnTable, values: xr.DataArray) -> xr.DataArray:
    """Holds the hypothesis constant at the first projected year, unless the table has rows for it."""
    if CONSTANT not in values.get_index("hypothesis") or CONSTANT in hypotheses_in(given.source):
        return values
    return values.where(values["hypothesis"] != CONSTANT, values.isel(year=0, drop=True))


def under(hypotheses: Sequence[str], values: xr.DataArray) -> xr.DataArray:
    """Returns values for each of the hypotheses. The central ones stand in for a hypothesis that they lack."""
    if "hypothesis" not in values.dims:
        return values.expand_dims(hypothesis=list(hypotheses)).copy()
    known = values.get_index("hypothesis")
    chosen = values.sel(hypothesis=[name if name in known else "central" for name in hypotheses])
    return chosen.assign_coords(hypothesis=list(hypotheses))


def starts_late(context: Context, given: OwnTable) -> xr.DataArray:
    """Says of each series whether its first year is after the first projected one."""
    return ~given.has_rows.sel(year=slice(context.scope.base + 1)).any("year")


def first_given(given: OwnTable, values: xr.DataArray) -> xr.DataArray:
    """Returns each series' values in its first year."""
    return values.sel(year=given.has_rows.idxmax("year")).drop_vars("year")


def every_year(
    context: Context, given: OwnTable, values: xr.DataArray, start: xr.DataArray | None = None, by: str = "difference"
) -> xr.DataArray:
    """Returns values for every projected year. A series that starts late sets out from `start`, in the first."""
    years, late = list(context.scope.years), starts_late(context, given)
    if given.has_rows.reindex(year=years, fill_value=False).all():
        return values.sel(year=years)
    values = values.where(given.has_rows)
    if late.any():
        assert start is not None  # check_years has refused that
        values = values.reindex(year=sorted({years[0], *values.get_index("year")}))
        values = values.where(~late | (values["year"] != years[0]), start)
    return interpolated(context.run, values, years, by)


def interpolated(run: Runner, values: xr.DataArray, years: Sequence[int], by: str = "difference") -> xr.DataArray:
    """Returns values by age for these years, from those of other years."""
    dates = {"given": values["year"], "wanted": labelled(years, year=years)}
    found = run.require("interpolate_years", values=values.rename(age="cell"), **dates, by=by)
    return found["values"].rename(cell="age")


def check_years(context: Context, given: OwnTable, has_model: bool) -> None:
    """Notes the years that are not given, and refuses a late start that no model can bridge."""
    scope, source, year = context.scope, given.source, given.has_rows["year"]
    if (late := starts_late(context, given)).any() and not has_model:
        raise InputError(
            f"{source.name} has no rows for {first_series(late)} in {scope.base + 1} or before, and there is no model "
            "to start from. Add rows for that year, or give a later --base-year."
        )
    first, last = (getattr(year.where(given.has_rows), end)("year") for end in ("min", "max"))
    lacking = ~given.has_rows.reindex(year=list(scope.years[: scope.horizon]), fill_value=False)
    early, held = lacking["year"] < first, lacking["year"] > last
    gaps: list[tuple[Level, str, xr.DataArray]] = [
        ("warning", "start", early),
        ("info", "between", lacking & ~early & ~held),
        ("info", "held", held),
    ]
    for level, key, marked in gaps if "year" in source.cells else ():
        if years := labels_where(marked.any([name for name in marked.dims if name != "year"])):
            context.note_log.add(level, Message(f"years-filled.{key}", file=source.name, span=year_spans(years)))


def from_file(given: OwnTable, own: xr.DataArray, others: xr.DataArray) -> xr.DataArray:
    """Returns `others`, with the table's own values in the regions that it has."""
    return others.where(~others["region"].isin(given.regions), own.reindex(region=others["region"])).astype(own.dtype)
