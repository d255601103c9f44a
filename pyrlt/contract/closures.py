"""The table of closures. It lies here because the settings, the pipelines and `validate --explain` all read it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pyrlt.contract.central import CLOSE_HMD, CLOSE_OPEN
from pyrlt.contract.life_tables import CLOSE_TABLE
from pyrlt.contract.small_areas import EXPECTANCY_SLOPES
from pyrlt.contract.terms import Routine

_SMOOTHED = {"smooth_from": "youngest age smoothed", "smooth_to": "oldest age smoothed; below smooth_from for none"}

CLOSE_INE = replace(
    CLOSE_TABLE,
    name="close_ine",
    purpose="Closes a table as INE's program does: log q = c (omega - x)^2 from the cut, then smoothing in place.",
    settings={
        "omega": "the age at which q is 1",
        "fit_from": "youngest age fitted",
        "fit_to": "oldest age fitted",
        "cut": "first age replaced",
        **_SMOOTHED,
    },
    refusals={status: CLOSE_TABLE.refusals[status] for status in (1, 2)},
)

INE_SLOPES = replace(
    EXPECTANCY_SLOPES,
    name="ine_slopes",
    purpose="The derivatives of e0 and e65 by each q before INE's closure, through its fit and its smoothing.",
    inputs=tuple(entry for entry in EXPECTANCY_SLOPES.inputs if entry.name != "held"),
    settings={"fit_to": "oldest age fitted", **_SMOOTHED},
)


@dataclass(frozen=True)
class ClosureModel:
    """A way to end a table. Its routines take the inputs of `close_table` and `expectancy_slopes`."""

    routine: Routine
    slopes: Routine | None = None  # without it, the delta method gives no intervals, and a note says so
    defaults: Mapping[str, int | str] = field(default_factory=dict)  # those that differ from the section's
    needs_exposure: bool = False  # then it cannot close bare rates
    smooths: bool = False  # whether it takes `smooth_ages`
    searches_fit: bool = False  # whether a search for the cut also chooses the first age fitted
    total_fit_from: int | None = None  # the default for both sexes together, if it differs
    of_rates: bool = False  # it takes central rates at all ages, as `close_open` does, and ends with an open group
    keeps_groups: bool = False  # it fits nothing, so it can close a table in age groups, whose limits are Chiang's
    fits_open_group: bool = False  # its curve is then tilted to the deaths of the data's open group
    curve: str | None = None  # the closure whose slopes stand in for its own
    in_projections: str | None = None  # the closure that takes its place there
    adds_old_age_deaths: bool = False  # a known property, which gets a note and no warning


_KANNISTO: dict[str, int | str] = {"fit_from": 80, "cut": "search", "search_from": 80}
CLOSURES = {
    "denuit-goderniaux": ClosureModel(CLOSE_TABLE, EXPECTANCY_SLOPES, smooths=True, searches_fit=True),
    "kannisto": ClosureModel(
        CLOSE_TABLE, EXPECTANCY_SLOPES, _KANNISTO | {"omega": 120}, needs_exposure=True, fits_open_group=True
    ),
    "ine": ClosureModel(
        CLOSE_INE,
        INE_SLOPES,
        {"omega": 115, "fit_from": 70, "cut": 85},
        total_fit_from=73,
        in_projections="denuit-goderniaux",
        adds_old_age_deaths=True,
    ),
    "open": ClosureModel(CLOSE_OPEN, needs_exposure=True, of_rates=True, keeps_groups=True, in_projections="kannisto"),
    "hmd": ClosureModel(
        CLOSE_HMD,
        EXPECTANCY_SLOPES,
        _KANNISTO,
        needs_exposure=True,
        of_rates=True,
        fits_open_group=True,
        curve="kannisto",
        in_projections="kannisto",
    ),
}

ROUTINES = tuple(routine for model in CLOSURES.values() for routine in (model.routine, model.slopes) if routine)
