"""Terms that several of this family's contracts share."""

from pyrlt.methods.contract import Input
from pyrlt.methods.terms import AHEAD

LARGEST_RATE = 0.25  # of a cohort's moves between regions in a year, either way

COHORTS, PAST = ("sex", "cohort_age"), ("sex", "year", "cohort_age")
OF_REGIONS = ("region", *AHEAD, *COHORTS)
TARGETS = Input("targets", ("target", *AHEAD), "for immigration, emigration and net migration; missing if none")
