"""The conventions of projections in words."""

from collections.abc import Mapping
from operator import attrgetter
from typing import Any

from pyrlt.settings import Settings
from pyrlt.settings.model import PRESETS
from pyrlt.validating.explanation import Convention

_MODELS = {"lee-carter": "Lee-Carter", "convergent": "the convergent model", "plat": "Plat's model"}
_MODELS |= {name: name.upper() for name in ("cbd", "apc", "m7")}
_WORDS: Mapping[str, Mapping[Any, str]] = {
    "mortality.conversion": {"linear": "takes q = m / (1 + m/2)", "exponential": "takes q = 1 - exp(-m)"},
    "mortality.age": {"completed": "reads q as a life table's", "reached": "reads q as a cohort's, by the age reached"},
    "migration.timing": {
        "evenly": "spreads the migrants over the year",
        "end": "adds the migrants on 31 December",
        "halves": "adds half of the migrants at each end of the year",
    },
    "migration.emigration": {"counts": "takes the emigrants as counts", "rates": "lets emigrants follow their cohort"},
    "migration.infants_at_risk": {
        True: "lets migrants die in the year of their birth",
        False: "spares migrants in the year of their birth",
    },
    "migration.boys_from_girls": {
        True: "works out the boys aged 0 from the girls, migrants included",
        False: "works out each sex aged 0 from the births",
    },
    "fertility.age": {"completed": "takes the mothers' completed age", "reached": "takes the age that mothers reach"},
    "fertility.mothers": {
        "mean": "applies fertility to the mean of the women at both ends of the year",
        "survivors": "applies fertility to the mean of the women on 1 January and their survivors",
        "start": "applies fertility to the women on 1 January",
    },
    "projection.open_group": {
        "pooled": "pools the survival of those who enter the open group and those in it",
        "apart": "gives those who enter the open group a survival of their own",
    },
    "given.population_date": {
        "1 January": "dates its populations on 1 January",
        **dict.fromkeys((None, "31 December"), "dates its populations on 31 December"),
    },
    "projection.consistency": {"top-down": "scales the regions to the nation", "bottom-up": "adds up the regions"},
}


def _in_words(key: str) -> Convention:
    return Convention((key,), lambda settings: _WORDS[key][attrgetter(key)(settings)])


def _boys(settings: Settings) -> str:
    share = settings.projection.boys
    per_hundred = 100 * share / (1 - share)
    if round(per_hundred, 2) == round(per_hundred, 9):
        return f"has {per_hundred:g} boys born for 100 girls"
    return f"has a share of {share:.9g} boys among the births"


def _model(settings: Settings) -> str:
    options = settings.mortality
    name = _MODELS.get(options.model, options.model.title())
    scale = f"logit q with {options.exposure or 'initial'} exposures" if options.link == "logit" else "log m"
    method = " by SVD" * (options.method == "svd") + " with k refitted to the deaths" * options.refit_k
    return f"fits {name} to {scale}{method}"


def _ages(settings: Settings) -> str:
    return "fits the ages {} to {}".format(*settings.mortality.ages)


def _years(settings: Settings) -> str:
    options = settings.mortality
    return f"fits from {options.first_year or 'the first year of the data'} to {options.last_year or 'the base year'}"


def _drift(settings: Settings) -> str:
    years = settings.mortality.drift_years
    return f"takes the drift from {f'the last {years}' if years else 'all the fitted'} years"


def _plain(settings: Settings) -> str:
    plain = settings.preset == "textbook"
    return "publishes the plain model (the preset textbook)" if plain else "pools, smooths and closes around it"


def _keys(*names: str) -> tuple[str, ...]:
    return tuple(f"mortality.{name}" for name in names)


CONVENTIONS = (
    Convention(_keys("model", "link", "exposure", "method", "refit_k"), _model),
    Convention(_keys("ages"), _ages),
    Convention(_keys("first_year", "last_year"), _years),
    Convention(_keys("jump_off"), lambda settings: f"starts from the {settings.mortality.start} rates"),
    Convention(_keys("drift_years"), _drift),
    Convention((*_keys(*PRESETS["textbook"]["mortality"]), "paths"), _plain),
    *map(_in_words, _WORDS),
    Convention(("projection.boys",), _boys),
    Convention(("projection.last_age",), lambda settings: f"follows cohorts to {settings.projection.last_age}+"),
)
