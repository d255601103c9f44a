"""Tolerances for whole results, as opposed to single routines."""

from collections.abc import Mapping

from pyrlt.methods.contract import ITERATED, Output, Routine, Tolerance
from pyrlt.methods.population.population_indicators import INDICATORS

# A cohort that is cut to nobody is zero only up to rounding.
PEOPLE = Tolerance(1e-6, 1e-6)
# A balance passes through zero, while its error is that of the flows behind it.
BALANCE = Tolerance(1e-6, 1e-2)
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
    "e0": "life expectancy at birth",
    "e65": "life expectancy at 65",
}
_LIMITS = {f"{name}_{end}": f"{end} limit of {name}" for name in ("e0", "e65") for end in ("lower", "upper")}
_COUNTS = {
    "start": "people at the start of the year",
    "births": "births",
    "deaths": "deaths",
    "immigrants": "immigrants",
    "emigrants": "emigrants",
    "end": "people at the end of the year",
    **{name: INDICATORS[name] for name in ("population", "young", "working", "old")},
}
_MEASURES = {
    **{name: meaning for name, meaning in INDICATORS.items() if name not in _COUNTS},
    "e0_male": "men's life expectancy at birth",
    "e0_female": "women's life expectancy at birth",
    "cohort_e0": "life expectancy at birth along the cohort",
    "cohort_e65": "life expectancy at 65 along the cohort",
}
_OUTPUTS = (
    *_outputs(ITERATED, _LIFE_TABLE),
    *_outputs(PEOPLE, _COUNTS),
    *_outputs(BALANCE, {"internal": "net moves from other regions", "net_migration": "all arrivals less departures"}),
    *_outputs(FERTILITY, {"rate": "births per woman"}),
    *_outputs(ITERATED, _MEASURES, finite=False),
)

END_TO_END = Routine(
    "end_to_end",
    "The whole pipeline in R against the whole pipeline in Python.",
    (),
    {},
    (*_OUTPUTS, *_outputs(ITERATED, _LIMITS | {"median_age": "the median age"}, finite=False)),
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
