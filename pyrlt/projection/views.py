"""The figures of a projection that an old system's file may hold."""

from pyrlt.exports.views import Frames, View
from pyrlt.methods.indicators import indicators_of
from pyrlt.output.view import of_scenarios
from pyrlt.settings import Settings

_SCENARIO, HYPOTHESIS = ("scenario", "region", "sex", "year"), ("hypothesis", "region", "sex", "year")
_COMPONENTS = ("start", "births", "deaths", "immigrants", "emigrants", "end", "internal")
_REPEATED = ("population", "births", "deaths", "e0", "e0_male", "e0_female")
VIEWS = (
    View("population", _SCENARIO, ("population",), by_age=True, additive=True),
    View(
        "components",
        _SCENARIO,
        (*_COMPONENTS, "population"),
        additive=True,
        optional=("additions", "adjustment"),
        repeated=("population",),
    ),
    View("indicators", ("scenario", "region", "year"), (*indicators_of("population"), "e0"), repeated=_REPEATED),
    View("life_expectancy", HYPOTHESIS, ("e0", "e65", "cohort_e0", "cohort_e65")),
    View("mortality", HYPOTHESIS, ("qx",), by_age=True, extras=("ax",)),
    View("fertility", ("hypothesis", "region", "year"), ("rate",), by_age=True),
    View("migration", HYPOTHESIS, ("immigrants", "emigrants"), by_age=True, additive=True),
)


def projection_views(settings: Settings) -> tuple[View, ...]:
    groups = tuple(settings.projection.age_groups)
    return tuple(v._replace(extras=(*v.extras, *groups)) if v.frame == "indicators" else v for v in VIEWS)


def as_viewed(frames: Frames, base_year: int) -> Frames:
    """Returns a projection's frames with the columns and the rows that the views expect."""
    if "components" not in frames:
        return frames
    # An old file may have the population by sex, but not by age.
    components = frames["components"].assign(population=frames["components"]["end"])
    return frames | {"components": components, "indicators": of_scenarios(frames["indicators"], base_year)}
