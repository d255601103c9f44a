"""Observed populations, as the cohort components need them."""

from collections.abc import Sequence

import numpy as np

from pyrlt.contract import Array
from pyrlt.data.ages import TOP
from pyrlt.engines.identity import Label
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.scope import BOTH_SEXES


def people(
    context: Context, regions: Sequence[str], year_end: int, pattern: Array | None = None, table: str = "population"
) -> Array:
    """Returns region x sex x age on 31 December. An open group below 100 is spread like `pattern` (sex x age)."""
    counts = np.empty((len(regions), len(BOTH_SEXES), TOP + 1))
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
            axes, shape, total = (
                ([Label(f"{place} {top}+", regions[r], BOTH_SEXES[s])],),
                pattern[s, None, top:],
                counts[r, s, [top]],
            )
            counts[r, s, top:] = context.run.require("scale_to_total", axes, [year_end], values=shape, total=total)[
                "values"
            ][0, 0]
            context.note_log.add("completion", Message("open-age.base"), regions[r], TOP + 1 - top, [year_end])
    return counts
