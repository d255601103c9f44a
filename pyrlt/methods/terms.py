"""Terms that the contracts of several families share."""

from pyrlt.methods.contract import Input, Tolerance

# The axes of an array.
AGES = ("table_age",)
SURFACE = ("year", "age")
AHEAD = ("year_ahead",)

# The two life expectancies that are followed, and their ages.
INDICATORS = {"e0": 0, "e65": 65}
EXPECTANCY_AGES = tuple(INDICATORS.values())
BY_INDICATOR = {"indicator": len(INDICATORS)}

# Counts of people pass through zero, so they need absolute room.
PEOPLE = Tolerance(1e-10, 1e-7)

# The inputs of a graduation or a closure.
DEATHS = Input("deaths", ("age",), "deaths d(x) of the period's cohorts")
EXPOSURE = Input("exposure", ("age",), "people E(x) who reach age x; 0 where there is no data")
FITTED = Input("q", ("age",), "the quotients before closure; missing where undefined")

# The inputs of a table whose ages may be grouped.
WIDTH = Input("width", AGES, "years in the interval that starts at the age; 0 inside a group")
AX = Input("ax", AGES, "mean years lived in the interval by those who die in it")

# Settings.
CONVERSION = {"conversion": '"linear" or "exponential"'}
HORIZON = {"horizon": "how many years ahead"}
PRIOR = {"prior": "the events, at the parent's rates, that are added to a region's own"}
CACHED_SERIES = 50  # so few regions' figures by year and age stay in the processor's cache from one step to the next


def expectancies_from(first_age: int) -> dict[str, int]:
    """Returns those of e0 and e65 that data from an age on can give, each with its age."""
    return {name: age for name, age in INDICATORS.items() if age >= first_age}
