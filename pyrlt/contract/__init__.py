"""What each routine takes and gives, and how closely the engines must agree on it.

Users' own R scripts are written against these entries. So an entry may gain settings and diagnostic outputs,
but its names, shapes and meanings stay.
"""

from pyrlt.contract import (
    age_groups,
    annuities,
    backtests,
    borrowing,
    census,
    central,
    closures,
    forecast,
    graduations,
    life_tables,
    migration,
    mortality,
    mortality_models,
    population,
    results,
    shocks,
    small_areas,
)
from pyrlt.contract.terms import Array, Arrays, Output, Reason, Routine, Setting, Tolerance

ROUTINES: dict[str, Routine] = {
    routine.name: routine
    for part in (
        life_tables,
        graduations,
        small_areas,
        closures,
        central,
        age_groups,
        census,
        mortality,
        mortality_models,
        population,
        migration,
        forecast,
        shocks,
        annuities,
        backtests,
    )
    for routine in part.ROUTINES
}
ROUTINES |= {routine.name: routine for routine in borrowing.ROUTINES}
# Everything that has tolerances.
COMPARED = ROUTINES | {entry.name: entry for entry in (results.END_TO_END, results.AGAINST)}

__all__ = ["COMPARED", "ROUTINES", "Array", "Arrays", "Output", "Reason", "Routine", "Setting", "Tolerance"]
