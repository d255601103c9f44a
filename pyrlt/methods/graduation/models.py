"""The table of graduations, which the settings, the pipeline and the documents all read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from pyrlt.methods.contract import Routine, Setting
from pyrlt.methods.graduation.brass_influence import BRASS_INFLUENCE
from pyrlt.methods.graduation.graduate_brass import GRADUATE_BRASS
from pyrlt.methods.graduation.graduate_heligman_pollard import GRADUATE_HELIGMAN_POLLARD
from pyrlt.methods.graduation.graduate_lgm import GRADUATE_LGM
from pyrlt.methods.graduation.graduate_topals import GRADUATE_TOPALS
from pyrlt.methods.graduation.graduate_whittaker import GRADUATE_WHITTAKER
from pyrlt.methods.graduation.heligman_pollard_influence import HELIGMAN_POLLARD_INFLUENCE
from pyrlt.methods.graduation.king_karup import KING_KARUP
from pyrlt.methods.graduation.king_karup_influence import KING_KARUP_INFLUENCE
from pyrlt.methods.graduation.topals_influence import TOPALS_INFLUENCE
from pyrlt.methods.graduation.whittaker_influence import WHITTAKER_INFLUENCE
from pyrlt.methods.own import OWN_GRADUATION


@dataclass(frozen=True)
class Graduation:
    """A way to graduate crude quotients.

    Its routine takes any of `deaths`, `exposure`, `q`, `group` and `standard` by age, and the keys of the section of
    the settings that has the method's name. It gives `q`. It may give `estimate` and `standard_error` along the axis
    "term", and `edf`, its effective number of coefficients. The tests of the fit allow for that many, or else for the
    terms that have an estimate.
    """

    label: str  # for a language whose word file has none
    routine: Routine | None  # without one, the quotients stay crude
    # It takes the same, with the routine's outputs and the `slope` of `expectancy_slopes`. Without it, the intervals
    # are those of crude quotients, which are too wide for a rigid model.
    influence: Routine | None = None
    settings: Mapping[str, Setting] = field(default_factory=dict)  # those of its routines that users cannot set
    standard: Literal["graduated", "smoothed"] | None = None  # the kind that it needs of the parent
    standard_by: str | None = None  # the method that makes a standard for children, if this one makes none
    of_census: bool = False  # it starts from a census count, and closes its own tables


GRADUATIONS = {
    "crude": Graduation("Crude quotients", None, standard_by="lgm"),
    "lgm": Graduation("Gompertz-Makeham (LGM)", GRADUATE_LGM),
    "brass": Graduation("Brass", GRADUATE_BRASS, BRASS_INFLUENCE, standard="graduated"),
    "topals": Graduation("TOPALS", GRADUATE_TOPALS, TOPALS_INFLUENCE, standard="smoothed"),
    # The ages that it leaves crude may have a q of 0, which no standard may.
    "whittaker": Graduation("Whittaker-Henderson", GRADUATE_WHITTAKER, WHITTAKER_INFLUENCE, standard_by="lgm"),
    "heligman-pollard": Graduation("Heligman-Pollard", GRADUATE_HELIGMAN_POLLARD, HELIGMAN_POLLARD_INFLUENCE),
    "king-karup": Graduation("King-Karup", KING_KARUP, KING_KARUP_INFLUENCE, of_census=True),
    "own": Graduation("Your own method", OWN_GRADUATION),
}


def section_of(method: str) -> str:
    """Names the section of the settings that a method reads, if there is one."""
    return "own.graduation" if method == "own" else method.replace("-", "_")
