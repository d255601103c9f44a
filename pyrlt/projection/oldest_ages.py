"""The ages above 99 and the open group, where `mortality.ages` asks for them in the nation's fit."""

import numpy as np
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.data.schedules import Schedules
from pyrlt.errors import InputError
from pyrlt.labelled import labelled
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.open_ages import weighted_tables
from pyrlt.projection.surface import COUNTED


def with_oldest_ages(context: Context, nation: xr.Dataset) -> xr.Dataset:
    """Returns the nation's surface up to the last of `mortality.ages`. An open group stands at its first age."""
    options, code = context.settings.mortality, context.scope.nation
    last, cells = options.age_limits[1], {"sex": context.scope.sexes, "year": nation.year.values.tolist()}
    if last < TOP and not options.ends_open:
        return nation
    parts = [
        ((quantity, s, y), weight, _schedule(context, table, sex, date))
        for s, sex in enumerate(cells["sex"])
        for y, year in enumerate(cells["year"])
        for quantity, weights in enumerate(weighted_tables(context, code, sex, year))
        for (table, date), weight in weights.items()
    ]
    is_open = options.ends_open or any(schedule.open_age.item() == last for *_, schedule in parts)
    counts = np.zeros((2, *map(len, cells.values()), last + 1))
    for cell, weight, schedule in parts:
        counts[cell] += weight * schedule.up_to(np.array(last + (not is_open)))[0, 0, : last + 1]
    if is_open:
        older = (each.up_to(np.array(last + 1))[0, 0, last + 1] for *_, each in parts if each.open_age.item() > last)
        key = "open-group-fitted" if any(older) else "open-group-fitted.last"
        context.note_log.add("info", Message(key, age=last), code)

    ages = range(min(last, TOP), last + 1)
    deaths, lived = (labelled(each[..., ages.start :], region=[code], **cells, age=ages) for each in counts)
    unknown = dict.fromkeys(("start", "end", "reaching"), np.nan)
    given = {"deaths": deaths, "given": lived, "conversion": options.conversion}
    found = context.run.require("person_years", {"part": "the oldest ages of"}, **given, **unknown)
    for year in nation.year[(found["capped"] == 1).any(["region", "sex", "age"])].values.tolist():
        context.note_log.add("completion", Message("exposure.surface"), code, 1, [year])
    single, oldest = nation[COUNTED].sel(age=slice(ages.start - 1)), xr.Dataset(found)[COUNTED]
    surface = xr.concat([single, oldest], "age").reindex(age=range(max(ages.stop, TOP)))
    surface = surface.fillna({"deaths": 0, "central": 0, "initial": 0})
    return surface.assign(a0=nation.a0, top=xr.full_like(nation.top, ages.stop))


def _schedule(context: Context, table: str, sex: str, year: int) -> Schedules:
    """Returns one year of the nation's counts, or refuses if they do not reach the last of `mortality.ages`."""
    code, (first, last) = context.scope.nation, context.settings.mortality.age_limits
    schedule = context.view.schedules(table, [code], [sex], np.array([[year]]))
    stop, has_group = schedule.open_age.item(), not np.isnan(schedule.counts).any()
    if stop < last or not has_group:
        most = f'"{stop}+"' if has_group else stop - 1
        raise InputError(
            f"mortality.ages asks for more than the data have: the table {table} of {code}, {sex}, {year} ends at "
            f"age {most}. Set mortality.ages = [{first}, {most}], or add older ages."
        )
    return schedule
