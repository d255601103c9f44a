"""The contracts of the methods named `own`. They have no twins here: the user writes both, each for one series."""

import keyword
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays, Mask
from pyrlt.methods.contract import ITERATED, ITERATED_STATISTIC, Input, Output, Reason, Routine, Setting

DECLINED, NO_DATA = 1, 2
IMPOSSIBLE = 1000  # the status adds the first age with such a value
IDENTITIES = {
    "sex": '"male", "female" or "total"',
    "region": "the region's code",
    "period": 'such as "2016-2018", or a projected year such as "2030"',
}


class OwnRoutine(Routine):
    def reason(self, status: float) -> Reason:
        if status < IMPOSSIBLE:
            return super().reason(status)
        return Reason(Message(f"refused.{self.name}", age=int(status - IMPOSSIBLE)))


class OneSeries(NamedTuple):
    """What a user's function is offered for one series, and where its result goes."""

    arguments: Arrays
    ages: slice  # the part of an output's ages that the function gives
    allowed: Callable[[Array], Mask]  # marks the possible values of its first output


class OwnMethod(NamedTuple):
    routine: Routine  # as the pipelines call it, on a batch
    kind: str  # its key in the section `own`
    choice: str  # what makes a run use it
    arguments: Mapping[str, str]  # those of the user's function, with their meanings
    of_series: Callable[[Arrays, Mapping[str, Setting]], OneSeries]


def in_python(name: str) -> str:
    """Returns the name of the Python argument that takes a setting, such as lambda_ for lambda."""
    return name + "_" * keyword.iskeyword(name)


def _counts(series: Arrays) -> tuple[Arrays, slice]:
    """Returns the counts and quotients from the first age at which anybody is at risk to the last, and those ages."""
    at_risk = np.flatnonzero((series["exposure"] > 0) & np.isfinite(series["q"]))
    ages = slice(at_risk[0], at_risk[-1] + 1) if at_risk.size else slice(0, 0)
    deaths, initial, q = (series[name][ages] for name in ("deaths", "exposure", "q"))
    counts = {"deaths": deaths, "person_years": initial - deaths / 2, "initial_exposure": initial}
    return {"age": np.arange(ages.start, ages.stop), "q": q, **counts}, ages


def _graduation(series: Arrays, settings: Mapping[str, Setting]) -> OneSeries:
    arguments, ages = _counts(series)
    return OneSeries(arguments, ages, lambda q: ((q >= 0) & (q <= 1)) | (np.isnan(q) & np.isnan(arguments["q"])))


def _closure(series: Arrays, settings: Mapping[str, Setting]) -> OneSeries:
    (arguments, ages), omega = _counts(series), int(settings["omega"])
    if not arguments["deaths"].any():  # projected and given quotients have no counts behind them
        arguments |= {name: np.full_like(arguments["q"], np.nan) for name in _COUNTS}
    last = np.arange(ages.start, omega + 1) == omega
    arguments |= {"parent_q": series["parent_q"][ages], "omega": np.array(omega)}
    return OneSeries(arguments, slice(ages.start, omega + 1), lambda q: (q >= last) & (q <= 1))


def _forecast(series: Arrays, settings: Mapping[str, Setting]) -> OneSeries:
    labels = {name: series[name].astype(int) for name in ("age", "year", "future_year")}
    return OneSeries(series | labels, slice(None), lambda m: np.isfinite(m) & (m > 0))


_COUNTS = {
    "deaths": "the deaths at each age",
    "person_years": "the central exposure, so that m = deaths / person_years",
    "initial_exposure": "person_years + deaths / 2, the people who reach each age",
}
_AGE = {"age": "the single ages that the series has, rising"}
_BY_AGE = tuple(Input(name, ("age",), "") for name in ("q", "deaths", "exposure"))
_PAST, _FUTURE = ("fitted_age", "year"), ("fitted_age", "year_ahead")
_REFUSALS = {DECLINED: Reason("your own method gave no result for it"), NO_DATA: Reason("it has no data at any age")}

OWN_GRADUATION = OwnRoutine(
    "own_graduation",
    "Graduates one series: a region, a sex and a period.",
    _BY_AGE,
    {},
    (
        Output("q", ("age",), ITERATED, "the graduated probability of dying at each of those ages"),
        Output(
            "edf", (), ITERATED_STATISTIC, "its effective number of parameters, for the tests of fit", diagnostic=True
        ),
    ),
    _REFUSALS,
)
OWN_CLOSURE = OwnRoutine(
    "own_closure",
    "Closes one life table. A projected table, or one from given rates, has no counts, and they are then missing.",
    (*_BY_AGE, Input("parent_q", ("age",), "")),
    {"omega": "the age at which q is 1"},
    (
        Output("q", ("table_age",), ITERATED, "q from the first of those ages to omega, where it is 1", finite=True),
        Output("cut", (), ITERATED, "the first age that it replaced", diagnostic=True),
    ),
    _REFUSALS,
)
OWN_FORECAST = OwnRoutine(
    "own_forecast",
    "Fits the nation's mortality for one sex, and forecasts it. Each matrix has a row for each age.",
    (
        Input("age", ("fitted_age",), "the single ages to fit, rising"),
        Input("year", ("year",), "the observed years, rising, without those that are left out"),
        Input("future_year", ("year_ahead",), "every year from the next one to the last that is needed"),
        Input("deaths", _PAST, "a matrix with a column for each year"),
        Input("person_years", _PAST, "likewise: the central exposure, so that m = deaths / person_years"),
    ),
    {},
    (
        Output("m", _FUTURE, ITERATED, "the central death rates, with a column for each future year"),
        Output("fitted", _PAST, ITERATED, "the fitted rates, with a column for each observed year", diagnostic=True),
    ),
    _REFUSALS,
)

_CRUDE = _AGE | {"q": "the crude probabilities of dying; missing where nobody is at risk"} | _COUNTS
_OPEN = _AGE | {"q": "the probabilities of dying"} | _COUNTS
_OPEN |= {"parent_q": "the parent region's closed q; missing if there is none", "omega": "the last age of the table"}
_SURFACE = {each.name: each.meaning for each in OWN_FORECAST.inputs}
OWN_METHODS = {
    each.routine.name: each
    for each in (
        OwnMethod(OWN_GRADUATION, "graduation", "--method own", _CRUDE, _graduation),
        OwnMethod(OWN_CLOSURE, "closure", "--set closure.method=own", _OPEN, _closure),
        OwnMethod(OWN_FORECAST, "forecast", "--set mortality.model=own", _SURFACE, _forecast),
    )
}
