"""The table of closures, which the settings, the pipelines and `validate --explain` all read."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from pyrlt.methods.closure.close_cut_off import CLOSE_CUT_OFF
from pyrlt.methods.closure.close_hmd import CLOSE_HMD
from pyrlt.methods.closure.close_ine import CLOSE_INE
from pyrlt.methods.closure.close_open import CLOSE_OPEN
from pyrlt.methods.closure.close_table import CLOSE_TABLE
from pyrlt.methods.closure.expectancy_slopes import EXPECTANCY_SLOPES
from pyrlt.methods.closure.ine_slopes import INE_SLOPES
from pyrlt.methods.contract import Routine
from pyrlt.methods.own import OWN_CLOSURE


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
    cuts_off: bool = False  # it fits nothing and takes only the q, and its omega may lie within the data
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
    "cut-off": ClosureModel(CLOSE_CUT_OFF, EXPECTANCY_SLOPES, {"omega": 100}, cuts_off=True, in_projections="kannisto"),
    "own": ClosureModel(OWN_CLOSURE),
}
