"""Tolerances for whole results, as opposed to single routines."""

from pyrlt.engines.contract.terms import ITERATED, Output, Routine

QUANTITIES = {
    "qx": "probability of dying",
    "lx": "survivors",
    "dx": "deaths",
    "Lx": "years lived",
    "Tx": "years lived from the age on",
    "ex": "life expectancy",
    "e0": "life expectancy at birth",
    "e65": "life expectancy at 65",
}
_OUTPUTS = tuple(Output(name, (), ITERATED, meaning) for name, meaning in QUANTITIES.items())

END_TO_END = Routine("end_to_end", "The whole pipeline in R against the whole pipeline in Python.", (), {}, _OUTPUTS)
AGAINST = Routine("against", "pyrlt against an old system's file, beyond the rounding of that file.", (), {}, _OUTPUTS)
