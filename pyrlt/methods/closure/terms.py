"""Terms that several of this family's contracts share."""

from pyrlt.methods.contract import EXACT, Input, Output, Tolerance
from pyrlt.methods.terms import AGES, AX

# Kannisto's fit is iterated, but its two parameters settle far below this.
CLOSURE = Tolerance(1e-8, 1e-13)
HIGHEST_RATE = 0.999  # a rate of 1 has no logit

# The closures of central rates, which end with an open group.
UNCLOSED = (
    Input("q", AGES, "crude or graduated quotients; 0 inside a group; missing where undefined"),
    AX,
    Input("deaths", AGES, "D of each interval, and of the data's open group"),
    Input("person_years", AGES, "likewise"),
    Input("top", (), "the age at which the data's open group starts; its counts are 0 if the data have none"),
)
CLOSED = (
    Output("q", AGES, CLOSURE, "1 from the open group on", finite=True, probability=True),
    Output("ax", AGES, CLOSURE, "1 / m in the open group, and 0 beyond it", finite=True),
    Output("cut", (), EXACT, "first age replaced", finite=True),
)
UNDEFINED = "q is undefined or 1 at an age below the closure"

# INE's closure and its slopes.
SMOOTHED = {"smooth_from": "youngest age smoothed", "smooth_to": "oldest age smoothed; below smooth_from for none"}
