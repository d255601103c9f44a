"""The conventions of life tables in words."""

from collections.abc import Collection
from functools import partial

from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.settings import Settings
from pyrlt.settings.closure import Closure
from pyrlt.settings.overrides import SCOPES
from pyrlt.validating.explanation import Convention

# The settings that are only likely as long as figures differ at a stage.
KEYS_OF_STAGE = {
    "rates": ("tables.period_years", "tables.basis", "tables.method", "central.person_years", "central.ages"),
    "graduation": ("tables.basis", "tables.method", "methods"),
    "closure": ("closure",),
}
_BASES = {
    "cohorts": "follows cohorts",
    "central": "works from central death rates",
    "auto": "follows cohorts where the data allow it",
}
_CENTRAL = {
    "person_years": {
        "auto": "takes person-years from the best source that the data have",
        "exposure": "takes person-years from the exposures",
        "mid-year": "takes person-years from the mid-year populations",
        "1-january": "takes person-years from the populations on 1 January",
    },
    "unknown_age": {"spread": "spreads deaths of unknown age", "leave-out": "leaves out deaths of unknown age"},
    "ages": {
        "single": "works in single years of age",
        "groups": "works in the age groups 0, 1-4, 5-9 and so on",
        "data": "works in the data's own age groups",
    },
    "conversion": {"linear": "spreads deaths evenly to turn m into q", "exponential": "takes q = 1 - exp(-n m)"},
    "q0": {"rate": "takes q(0) from the rate", "births": "takes q(0) as deaths over births"},
}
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
_CLOSURE = {
    "cut": "taking over at age {}",
    "omega": "with q = 1 at {}",
    "fit_from": "fitted from {}",
    "fit_to": "fitted up to {}",
    "smooth_ages": "with {} ages smoothed on each side",
    "smooth_from": "smoothed from {}",
    "smooth_to": "smoothed up to {}",
}
_WEIGHTS = {
    "deaths": "the deaths as weights",
    "exposure": "the exposures as weights",
    "exposure-shares": "weights that are shares of the exposure",
    "equal": "equal weights",
}


def _of_central(key: str, settings: Settings) -> str:
    if isinstance(value := getattr(settings.central, key), tuple):
        return f"works in the age groups that begin at {', '.join(map(str, value))}"
    return _CENTRAL[key][value]


def _a0(settings: Settings) -> str:
    if settings.tables.basis == "central":
        a0 = settings.central.a0
        return f"takes a(0) {_A0[a0] if isinstance(a0, str) else f'as {a0:g}'}"
    crude = settings.crude
    if crude.min_infant_deaths > 1e6:
        return f"takes a(0) as {crude.default_a0:g}"
    return "takes a(0) from the infant deaths"


def graduation(method: str, settings: Settings) -> str:
    if method != "whittaker":
        return "smooths nothing" if method == "crude" else f"smooths by {GRADUATIONS[method].label}"
    whittaker = settings.whittaker
    fit = "a Poisson fit" if whittaker.fit == "poisson" else f"least squares with {_WEIGHTS[whittaker.weights]}"
    penalty = "chosen by REML" if whittaker.penalty == "reml" else f"of {whittaker.penalty:.10g}"
    return (
        f"smooths the ages {whittaker.ages[0]} to {whittaker.ages[1]} by Whittaker-Henderson ({fit}, differences of "
        f"order {whittaker.order}, and a penalty {penalty})"
    )


def _graduations(levels: Collection[int], settings: Settings) -> str:
    methods = {level: method_of(level, settings) for level in sorted(levels)}
    if len(set(methods.values())) == 1:
        return graduation(methods[min(levels)], settings)
    return ", and ".join(f"at level {level} {graduation(method, settings)}" for level, method in methods.items())


def method_of(level: int, settings: Settings) -> str:
    by_level = settings.methods.levels
    return settings.tables.method or by_level[max(key for key in by_level if key <= level)]


def _closure(oldest: int, changed: Collection[str], settings: Settings) -> str:
    closure, usual = settings.closure, Closure(method=settings.closure.method)
    if closure.method == "open":
        return f"ends with an open group at {closure.open_age or 'the last age of the data'}"
    if closure.method not in _CURVES:
        return f"ends with q = 1 at age {closure.omega}"
    if closure.method == "kannisto" and closure.cut != "search" and closure.cut > oldest:
        return f"fits no closure up to age {oldest}, the last in its file"
    values = {key: getattr(closure, key) for key in _CLOSURE if key in closure.model.routine.settings}
    told = [key for key, value in values.items() if key in changed or value != getattr(usual, key)]
    details = [_CLOSURE[key].format(values[key]).replace("age search", "an age of each table's own") for key in told]
    if closure.has_own_overrides:
        details.append("with ages that vary from table to table")
    elif set(SCOPES) & set(changed):
        details.append("with no ages chosen table by table")
    return f"ends with {_CURVES[closure.method]}" + f" ({', '.join(details)})" * bool(details)


def _rounding(settings: Settings) -> str:
    decimals = {"q": settings.tables.q_decimals, "l": settings.tables.l_decimals}
    rounded = [f"{name} to {each} decimals" for name, each in decimals.items() if each is not None]
    return f"rounds {' and '.join(rounded)} as it builds the table" if rounded else "rounds nothing"


def _limits(settings: Settings) -> str:
    intervals = settings.intervals
    if intervals.method == "delta" and not settings.closure.model.keeps_groups:
        return f"gives {100 * intervals.level:g}% limits by the delta method"
    size = f"limits with z = {intervals.z:g}" if intervals.z else f"{100 * intervals.level:g}% limits"
    variance = {"poisson": "a Poisson", "binomial": "a binomial"}[intervals.open_variance]
    variance = variance if intervals.open_group else "no"
    return f"gives Chiang's {size}, with {variance} variance in the open group"


def _period(settings: Settings) -> str:
    return f"takes the counts of {', '.join(settings.tables.periods)}"


def _length(settings: Settings) -> str:
    years = settings.tables.period_years
    return "makes tables for single years" if years == 1 else f"pools {years} years"


def _sexes(settings: Settings) -> str:
    names = {"male": "men", "female": "women", "total": "both sexes together"}
    chosen = " and ".join(names[sex] for sex in settings.tables.sexes)
    return f"gives tables only for {chosen}" if chosen else "gives all that the data allow"


def conventions(oldest: int, levels: Collection[int], of_closure: Collection[str]) -> tuple[Convention, ...]:
    """Returns them in the order of the stages, given the file's last age, its levels and the closure's changed keys."""
    return (
        Convention(("given.fill",), _period),
        Convention(("tables.period_years",), _length),
        Convention(("tables.sexes",), _sexes),
        Convention(("tables.basis",), lambda settings: _BASES[settings.tables.basis]),
        *(Convention((f"central.{key}",), partial(_of_central, key)) for key in _CENTRAL),
        Convention(("central.a0", "crude"), _a0),
        Convention(("tables.method", "methods", "whittaker"), partial(_graduations, levels)),
        Convention(("closure",), partial(_closure, oldest, of_closure)),
        Convention(("tables.q_decimals", "tables.l_decimals"), _rounding),
        Convention(("intervals",), _limits),
    )
