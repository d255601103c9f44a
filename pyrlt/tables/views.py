"""The figures of life tables that an old system's file may hold."""

from pyrlt.exports.views import View
from pyrlt.settings.given import KEYS, QUANTITIES
from pyrlt.tables.frames import COLUMNS
from pyrlt.tables.functions import FURTHER

_LIMITS = ("e0_lower", "e0_upper", "e65_lower", "e65_upper")
NAMING_REGIONS = ("name", "standard", "compared_with")  # our own columns of labels, which may look like numbers


def _others(*frames: str) -> tuple[str, ...]:
    names = dict.fromkeys(name for frame in frames for name in COLUMNS[frame])
    return tuple(name for name in names if name not in (*KEYS, "age", *QUANTITIES, *NAMING_REGIONS))


TABLES = View(
    "life_tables", KEYS, ("qx", "lx", "dx", "Lx", "Tx", "ex"), by_age=True, extras=_others("life_tables", "abridged")
)
EXPECTANCIES = View(
    "life_expectancy", KEYS, ("e0", "e65"), optional=(*_LIMITS, *FURTHER), extras=_others("life_expectancy")
)
