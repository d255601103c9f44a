"""Terms that the contracts of several families share."""

from pyrlt.methods.contract import Input, Tolerance

AGES = ("table_age",)
WIDTH = Input("width", AGES, "years in the interval that starts at the age; 0 inside a group")
AX = Input("ax", AGES, "mean years lived in the interval by those who die in it")
CONVERSION = {"conversion": '"linear" or "exponential"'}
HORIZON = {"horizon": "how many years ahead"}
SURFACE = ("year", "age")
PEOPLE = Tolerance(1e-10, 1e-7)
AHEAD = ("year_ahead",)
INDICATORS = {"e0": 0, "e65": 65}
BY_INDICATOR = {"indicator": len(INDICATORS)}
FITTED = Input("q", ("age",), "the quotients before closure; missing where undefined")
DEATHS = Input("deaths", ("age",), "deaths d(x) of the period's cohorts")
EXPOSURE = Input("exposure", ("age",), "people E(x) who reach age x; 0 where there is no data")
PRIOR = {"prior": "the events, at the parent's rates, that are added to a region's own"}
