"""Official life tables and population projections, computed in R and cross-checked in Python.

The names below are the whole public surface. They load on first use, so that the command line and the R worker
start quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from pyrlt.errors import (
    DataWarning,
    InputError,
    MismatchError,
    NotCrossCheckedWarning,
    PyrltError,
    REngineError,
    ScriptError,
)
from pyrlt.version import __version__

if TYPE_CHECKING:
    from pyrlt import steps
    from pyrlt.backtesting.api import Backtest, backtest
    from pyrlt.checking.api import DataCheck, check
    from pyrlt.data.dataset import Dataset, load
    from pyrlt.importing.api import Imported, import_files
    from pyrlt.projection.api import Projection, project
    from pyrlt.projection.difference import Difference, diff
    from pyrlt.settings import Settings
    from pyrlt.tables.api import LifeTables, life_tables
    from pyrlt.tables.comparing import Decomposition, compare
    from pyrlt.tables.rates.api import RateTables, from_rates
    from pyrlt.validating.api import Validation, validate

_HOMES = {
    "pyrlt.data.dataset": ("Dataset", "load"),
    "pyrlt.importing.api": ("Imported", "import_files"),
    "pyrlt.checking.api": ("DataCheck", "check"),
    "pyrlt.projection.api": ("Projection", "project"),
    "pyrlt.backtesting.api": ("Backtest", "backtest"),
    "pyrlt.projection.difference": ("Difference", "diff"),
    "pyrlt.tables.rates.api": ("RateTables", "from_rates"),
    "pyrlt.settings": ("Settings",),
    "pyrlt.tables.api": ("LifeTables", "life_tables"),
    "pyrlt.tables.comparing": ("Decomposition", "compare"),
    "pyrlt.validating.api": ("Validation", "validate"),
}

__all__ = [
    "Backtest",
    "DataCheck",
    "DataWarning",
    "Dataset",
    "Decomposition",
    "Difference",
    "Imported",
    "InputError",
    "LifeTables",
    "MismatchError",
    "NotCrossCheckedWarning",
    "Projection",
    "PyrltError",
    "REngineError",
    "RateTables",
    "ScriptError",
    "Settings",
    "Validation",
    "__version__",
    "backtest",
    "check",
    "compare",
    "diff",
    "from_rates",
    "import_files",
    "life_tables",
    "load",
    "project",
    "steps",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name == "steps":
        return importlib.import_module("pyrlt.steps")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'pyrlt' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
