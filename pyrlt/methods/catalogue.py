"""All the routines, found in the folders of their families."""

import importlib
import pkgutil
from collections import ChainMap
from importlib.resources import files

from pyrlt import methods
from pyrlt.methods.contract import Routine
from pyrlt.methods.own import OWN_METHODS
from pyrlt.methods.results import AGAINST, END_TO_END

ROUTINES: dict[str, Routine] = {
    routine.name: routine
    for module in pkgutil.walk_packages(methods.__path__, "pyrlt.methods.")
    for routine in vars(importlib.import_module(module.name)).values()
    if isinstance(routine, Routine) and routine.module == module.name
}
# Everything that a pipeline can call, and that a user's file can hold.
REPLACEABLE = ChainMap({name: method.routine for name, method in OWN_METHODS.items()}, ROUTINES)
# Everything that has tolerances.
COMPARED = dict(REPLACEABLE) | {entry.name: entry for entry in (END_TO_END, AGAINST)}

# Stored settings, records and scripts may name what earlier versions had. Each line is a routine and its outputs.
_EARLIER = [line.split() for line in files(methods).joinpath("earlier.txt").read_text().splitlines()]
GONE_ROUTINES = {routine for routine, *_ in _EARLIER} - COMPARED.keys()
GONE_OUTPUTS = {f"{routine}.{output}" for routine, *outputs in _EARLIER for output in outputs} - {
    f"{name}.{output.name}" for name, routine in COMPARED.items() for output in routine.outputs
}
