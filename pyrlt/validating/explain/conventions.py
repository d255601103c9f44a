"""The conventions of life tables in words."""

from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.settings import Settings
from pyrlt.validating.explanation import Convention

_BASES = {
    "cohorts": "follows cohorts",
    "central": "works from central death rates",
    "auto": "follows cohorts where the data allow it",
}
_PERSON_YEARS = {
    "auto": "the best source that the data have",
    "exposure": "the exposures",
    "mid-year": "the mid-year populations",
    "1-january": "the populations on 1 January",
}
_AGES = {
    "single": "works in single years of age",
    "groups": "works in the age groups 0, 1-4, 5-9 and so on",
    "data": "works in the data's own age groups",
}
_CONVERSIONS = {"linear": "spreads deaths evenly to turn m into q", "exponential": "takes q = 1 - exp(-n m)"}
_A0 = {
    "andreev-kingkade": "by Andreev and Kingkade's rule",
    "coale-demeny": "by Coale and Demeny's rule",
    "lexis": "from the Lexis triangles",
    "conversion": "as at any other age",
}
_CURVES = {
    "denuit-goderniaux": "Denuit and Goderniaux's curve",
    "kannisto": "a Kannisto curve",
    "ine": "INE's curve",
    "hmd": "the Human Mortality Database's curve",
}
_WEIGHTS = {
    "deaths": "the deaths as weights",
    "exposure": "the exposures as weights",
    "exposure-shares": "weights that are shares of the exposure",
    "equal": "equal weights",
}


def _a0(settings: Settings) -> str:
    if settings.tables.basis == "central":
        a0 = settings.central.a0
        return f"takes a(0) {_A0[a0] if isinstance(a0, str) else f'as {a0:g}'}"
    crude = settings.crude
    if crude.min_infant_deaths > 1e6:
        return f"takes a(0) as {crude.default_a0:g}"
    return "takes a(0) from the infant deaths"


def _graduation(settings: Settings) -> str:
    if settings.tables.method == "whittaker":
        whittaker = settings.whittaker
        fit = "a Poisson fit" if whittaker.fit == "poisson" else f"least squares with {_WEIGHTS[whittaker.weights]}"
        penalty = "chosen by REML" if whittaker.penalty == "reml" else f"of {whittaker.penalty:g}"
        return (
            f"smooths the ages {whittaker.ages[0]} to {whittaker.ages[1]} by Whittaker-Henderson ({fit}, differences "
            f"of order {whittaker.order}, and a penalty {penalty})"
        )
    by_level = settings.methods.levels
    methods = {settings.tables.method} if settings.tables.method else set(by_level.values())
    if len(methods) == 1:
        method = methods.pop()
        return "smooths nothing" if method == "crude" else f"smooths by {GRADUATIONS[method].label}"
    smoothed = [f"level {level} by {GRADUATIONS[name].label}" for level, name in by_level.items() if name != "crude"]
    return f"smooths only the regions of {' and of '.join(smoothed)}"


def _closure(settings: Settings) -> str:
    closure = settings.closure
    taken = closure.model.routine.settings
    if closure.method == "open":
        return f"ends with an open group at {closure.open_age or 'the last age of the data'}"
    if closure.method not in _CURVES:
        return f"ends with q = 1 at age {closure.omega}"
    cut = "an age chosen for each table" if closure.cut == "search" else f"age {closure.cut}"
    first = "an age of each table's own" if closure.has_own_overrides else closure.fit_from
    smoothed = f", with {closure.smooth_ages} ages smoothed on each side" * bool(closure.smooth_ages)
    if "smooth_to" in taken and closure.smooth_to:
        smoothed = f", with the ages {closure.smooth_from} to {closure.smooth_to} smoothed"
    fitted = f"fitted from {first}" + f" to {closure.fit_to}" * ("fit_to" in taken)
    return f"ends with {_CURVES[closure.method]} from {cut} to {closure.omega} ({fitted}{smoothed})"


def _rounding(settings: Settings) -> str:
    decimals = {"q": settings.tables.q_decimals, "l": settings.tables.l_decimals}
    rounded = [f"{name} to {each} decimals" for name, each in decimals.items() if each is not None]
    return f"rounds {' and '.join(rounded)} as it builds the table" if rounded else "rounds nothing"


def _limits(settings: Settings) -> str:
    intervals = settings.intervals
    if intervals.method == "delta" and not settings.closure.model.keeps_groups:
        return f"gives {100 * intervals.level:g}% limits by the delta method"
    size = f"limits with z = {intervals.z:g}" if intervals.z else f"{100 * intervals.level:g}% limits"
    return f"gives Chiang's {size}, {'with' if intervals.open_group else 'without'} the variance of the open group"


CONVENTIONS = (
    Convention(("tables.basis",), lambda settings: _BASES[settings.tables.basis]),
    Convention(
        ("central.person_years",),
        lambda settings: f"takes person-years from {_PERSON_YEARS[settings.central.person_years]}",
    ),
    Convention(
        ("central.unknown_age",),
        lambda settings: (
            f"{'spreads' if settings.central.unknown_age == 'spread' else 'leaves out'} deaths of unknown age"
        ),
    ),
    Convention(("central.ages",), lambda settings: _AGES[settings.central.ages]),
    Convention(("central.conversion",), lambda settings: _CONVERSIONS[settings.central.conversion]),
    Convention(
        ("central.q0",),
        lambda settings: (
            f"takes q(0) {'as deaths over births' if settings.central.q0 == 'births' else 'from the rate'}"
        ),
    ),
    Convention(("central.a0", "crude"), _a0),
    Convention(("tables.method", "methods", "whittaker"), _graduation),
    Convention(("closure",), _closure),
    Convention(("tables.q_decimals", "tables.l_decimals"), _rounding),
    Convention(("intervals",), _limits),
)
