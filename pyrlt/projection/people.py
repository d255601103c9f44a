"""Observed populations, as the cohort components need them."""

from collections.abc import Sequence

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.engines.identity import Label
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.projection.context import Arguments, Context
from pyrlt.projection.open_ages import old_people
from pyrlt.projection.scope import BOTH_SEXES


def people(
    context: Context, regions: Sequence[str], year_end: int, pattern: Array | None = None, table: str = "population"
) -> Array:
    """Returns region x sex x age on 31 December. With a `pattern` (sex x age), an open group below 100 is spread.

    Under Kannisto's closure the nation's own people take the place of the pattern, where the data give them.
    """
    counts = np.empty((len(regions), len(BOTH_SEXES), TOP + 1))
    own = None
    for r, s in np.ndindex(*counts.shape[:2]):
        schedule = context.schedule(table, regions[r], BOTH_SEXES[s], year_end + 1)
        counts[r, s], top = schedule.counts, schedule.top
        place = f"{regions[r]} {BOTH_SEXES[s]}"
        if np.isnan(counts[r, s, top]):
            raise InputError(
                f"The population of {place} at the end of {year_end} stops at age {top - 1}. "
                f"Add a row for the age {top}+, with 0 if there is nobody."
            )
        if top < TOP and pattern is not None:
            own = _national_pattern(context, year_end, pattern) if own is None else own
            axes = ([Label(f"{place} {top}+", regions[r], BOTH_SEXES[s])],)
            group: Arguments = {"values": own[s, None, top:], "total": counts[r, s, [top]]}
            counts[r, s, top:] = context.run.require_by_position("scale_to_total", axes, [year_end], **group)["values"][
                0, 0
            ]
            context.note_log.add("completion", Message("open-age.base"), regions[r], TOP + 1 - top, [year_end])
    return counts


def _national_pattern(context: Context, year_end: int, stationary: Array) -> Array:
    """Returns the nation's people by sex and single age. Those of its open group are a stable population's."""
    if not context.settings.closure.in_projections.model.fits_open_group:
        return stationary
    pattern, stable = stationary.copy(), old_people(context)
    for s, sex in enumerate(BOTH_SEXES):
        schedule = context.schedule("population", context.scope.nation, sex, year_end + 1)
        group = schedule.counts[TOP:] if schedule.top == TOP else stable[s, schedule.top :]
        if group.sum() > 0:
            pattern[s] = np.concatenate([schedule.counts[: schedule.top], group])
    return pattern
