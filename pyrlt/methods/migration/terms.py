"""Terms that several of this family's contracts share."""

from pyrlt.methods.contract import Input, Output
from pyrlt.methods.terms import PEOPLE

COHORTS, PAST = ("sex", "cohort_age"), ("sex", "year", "cohort_age")
FLOWS = (Input("immigrants", COHORTS, "one year's immigrants"), Input("emigrants", COHORTS, "its emigrants"))
MOVED = tuple(Output(flow.name, COHORTS, PEOPLE, "0 or more", finite=True) for flow in FLOWS)
