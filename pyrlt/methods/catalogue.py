"""All the routines, found in the folders of their families."""

import importlib
import pkgutil

from pyrlt import methods
from pyrlt.methods.contract import Routine
from pyrlt.methods.results import AGAINST, END_TO_END

ROUTINES: dict[str, Routine] = {
    routine.name: routine
    for module in pkgutil.walk_packages(methods.__path__, "pyrlt.methods.")
    for routine in vars(importlib.import_module(module.name)).values()
    if isinstance(routine, Routine) and routine.module == module.name
}
# Everything that has tolerances.
COMPARED = ROUTINES | {entry.name: entry for entry in (END_TO_END, AGAINST)}
