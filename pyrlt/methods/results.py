"""Tolerances for whole results, as opposed to single routines."""

from collections.abc import Mapping

from pyrlt.methods.contract import ITERATED, Output, Routine, Tolerance
from pyrlt.methods.indicators import BALANCE, COUNT, INDICATORS

# Fertility is fitted to 1e-6 of its peak, about 0.1, and falls to zero at both ends.
FERTILITY = Tolerance(1e-6, 1e-7)


def _outputs(tolerance: Tolerance, meanings: Mapping[str, str], finite: bool = True) -> list[Output]:
    return [Output(name, (), tolerance, meaning, finite=finite) for name, meaning in meanings.items()]


_LIFE_TABLE = {
    "qx": "probability of dying",
    "lx": "survivors",
    "dx": "deaths",
    "Lx": "years lived",
    "Tx": "years lived from the age on",
    "ex": "life expectancy",
}
_LIMITS = {f"{name}_{end}": f"{end} limit of {name}" for name in ("e0", "e65") for end in ("lower", "upper")}
_COUNTS = {
    "start": "people at the start of the year",
    "immigrants": "immigrants",
    "emigrants": "emigrants",
    "end": "people at the end of the year",
}
_BALANCES = {
    "internal": "net moves from other regions",
    "additions": "people added",
    "adjustment": "people added to meet the totals",
}
_ALONG_COHORTS = {
    "cohort_e0": "life expectancy at birth along the cohort",
    "cohort_e65": "life expectancy at 65 along the cohort",
}
_OUTPUTS = (
    *_outputs(ITERATED, _LIFE_TABLE),
    *_outputs(COUNT, _COUNTS),
    *_outputs(BALANCE, _BALANCES),
    *_outputs(FERTILITY, {"rate": "births per woman"}),
    *_outputs(ITERATED, _ALONG_COHORTS, finite=False),
    *(
        # A ratio is missing where its denominator is 0.
        Output(
            name,
            (),
            entry.tolerance,
            entry.meaning,
            finite=entry.of == "life_table" or entry.tolerance in (COUNT, BALANCE),
        )
        for name, entry in INDICATORS.items()
    ),
)

END_TO_END = Routine(
    "end_to_end",
    "The whole pipeline in R against the whole pipeline in Python.",
    (),
    {},
    (*_OUTPUTS, *_outputs(ITERATED, _LIMITS, finite=False)),
)
_ONLY_IN_FILES = {
    "mx": "central death rate",
    "ax": "years lived in the interval by those who die in it",
    "ex_lower": "lower limit of ex",
    "ex_upper": "upper limit of ex",
}
AGAINST = Routine(
    "against",
    "pyrlt against an old system's file, beyond the rounding of that file.",
    (),
    {},
    (*_OUTPUTS, *_outputs(ITERATED, _ONLY_IN_FILES | _LIMITS, finite=False)),
)
