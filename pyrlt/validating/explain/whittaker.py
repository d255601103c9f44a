"""The Whittaker-Henderson graduation that comes closest to old rates."""

from collections.abc import Callable, Iterable, Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize

from pyrlt.data.ages import TOP
from pyrlt.methods.arrays import Array
from pyrlt.methods.graduation.graduate_whittaker import graduate_whittaker
from pyrlt.methods.graduation.whittaker_model import least_squares_weights
from pyrlt.settings.section import merged
from pyrlt.validating.explain.smoothness import FEWEST_AGES, Rates
from pyrlt.validating.explain.trial import Change, Trial

# In one series, shares of the exposure are the exposures with another penalty, so they are told apart later.
FITS = (("poisson", "deaths"), *(("least-squares", weights) for weights in ("deaths", "exposure", "equal")))
ORDERS = (2, 3, 1, 4)
POWERS = np.arange(-3.0, 9.0)  # of ten: the penalty over the mean weight
LEAST, MOST = 1e-8, 1e14  # the penalties that the settings take
MOST_DIGITS = 9
PROMISING = 0.1  # of the crude rates' distance from the old ones
ROUNDS = 4


class Smoothing(NamedTuple):
    """The settings of the section `whittaker`."""

    fit: str
    weights: str
    order: int
    ages: tuple[int, int]
    penalty: float | str = "reml"


class Found(NamedTuple):
    change: Change  # of the basis, and of the section `whittaker`
    is_exact: bool  # at the ages that are judged


class _Basis(NamedTuple):
    """One way from counts to crude rates, with the sample's series. The search is on the first of them."""

    change: Change
    series: list["_Series"]

    @property
    def first(self) -> "_Series":
        return self.series[0]

    def found(self, smoothing: Smoothing) -> Found:
        return Found({**self.change, "whittaker": smoothing._asdict()}, all(one.fits(smoothing) for one in self.series))


def closest_whittaker(sample: Trial, ways: Iterable[Change]) -> Found | None:
    """Seeks the shape, the ages and the penalty on one series, and then the fewest digits that suit the sample."""
    bases, tried = [], []
    for basis in filter(None, (_basis(sample, change) for change in ways)):
        bases.append(basis)
        for guess in basis.first.guesses():
            tried.append((basis.first.misfit(guess), basis, guess))
            if basis.first.fits(guess):
                return _exact(bases[-1:], basis, guess)
    tried.sort(key=lambda entry: entry[0])
    # The ages were only guessed so far, so the second best shape may yet be the right one.
    shapes: dict[tuple[object, ...], tuple[_Basis, Smoothing]] = {}
    for _, basis, guess in tried:
        shapes.setdefault((guess.fit, guess.weights, guess.order), (basis, guess))
    for basis, guess in list(shapes.values())[:2]:
        if basis.first.is_promising(guess) and (found := _exact(bases, basis, guess)):
            return found
    return next((basis.found(_rounded(guess, 2)) for _, basis, guess in tried), None)


def _basis(sample: Trial, change: Change) -> _Basis | None:
    trial = sample.having(merged(change, {"tables": {"method": "crude"}}))
    series = [each for at in sorted(trial.members) if (each := _Series(trial, at)).judged.sum() >= FEWEST_AGES]
    return _Basis(change, series) if series else None


def _exact(bases: list[_Basis], basis: _Basis, guess: Smoothing) -> Found | None:
    """Refines a guess until it fits. Similar bases can be told apart only once the ages are about right."""
    near = basis.first.with_ages(guess)
    best = min([basis, *bases], key=lambda each: each.first.worst(_polished(near, each.first.worst)))
    smoothing = near if best is basis else best.first.with_ages(near)
    if not best.first.fits(smoothing):
        return None
    return best.found(
        max(best.first.spellings(smoothing), key=lambda each: sum(one.agreeing(each) for one in best.series))
    )


class _Series:
    """One old series, on which graduations are tried without the rest of the pipeline."""

    def __init__(self, trial: Trial, at: int) -> None:
        self.rates = Rates.of(trial, at)
        self.judged = self.rates.judged
        self._conversion = trial.settings.central.conversion if trial.members[at][0].basis == "central" else "linear"

    def _gaps(self, smoothing: Smoothing) -> Array:
        """Gives the differences by age, as multiples of what is allowed."""
        rates, (fit, weights, order, (first, last), penalty) = self.rates, smoothing
        counts = rates.deaths[None], rates.exposure[None], rates.crude[None]
        found = graduate_whittaker(*counts, fit, weights, order, penalty, first, last, self._conversion)
        new = np.where(np.isnan(found["mx"]), rates.crude, found["mx" if rates.are_central else "q"])[0]
        return np.asarray(np.abs(new - rates.old) / rates.allowed)

    def misfit(self, smoothing: Smoothing) -> float:
        return float(np.sqrt(np.mean(self._gaps(smoothing)[self.judged] ** 2)))

    def worst(self, smoothing: Smoothing) -> float:
        return float(self._gaps(smoothing)[self.judged].max())

    def fits(self, smoothing: Smoothing) -> bool:
        return self.worst(smoothing) <= 1

    def is_promising(self, smoothing: Smoothing) -> bool:
        crude = np.abs(self.rates.crude - self.rates.old) / self.rates.allowed
        return bool(np.median(self._gaps(smoothing)[self.judged]) <= max(PROMISING * np.median(crude[self.judged]), 1))

    def agreeing(self, smoothing: Smoothing) -> int:
        return int((self._gaps(smoothing) <= 1).sum())

    def score(self, smoothing: Smoothing) -> tuple[float, float]:
        """The lower, the better. Of those that fit the ages judged, the best gives most of the others too."""
        return (-self.agreeing(smoothing), 0) if self.fits(smoothing) else (0, self.worst(smoothing))

    def _weights(self, smoothing: Smoothing) -> Array:
        ages = slice(smoothing.ages[0], smoothing.ages[1] + 1)
        deaths, exposure = self.rates.deaths[ages], self.rates.exposure[ages]
        return least_squares_weights(deaths, exposure - deaths / 2, smoothing.weights)

    def guesses(self) -> Iterator[Smoothing]:
        """Yields each shape with its best penalty, at the ages that differ from the crude rates."""
        (first, *_, last), given = np.flatnonzero(self.rates.differ).tolist(), np.flatnonzero(self.rates.old > 0)
        # Ages that the file lacks may have been smoothed too.
        firsts, lasts = (first, 1 if first == given[0] else first), (last, TOP - 1 if last == given[-1] else last)
        for ages, order, (fit, weights) in product(dict.fromkeys(product(firsts, lasts)), ORDERS, FITS):
            yield self._with_penalty(Smoothing(fit, weights, order, ages))

    def _with_penalty(self, smoothing: Smoothing) -> Smoothing:
        powers = POWERS + np.log10(max(self._weights(smoothing).mean(), LEAST))
        return _polished(min((_at(smoothing, power) for power in powers), key=self.misfit), self.misfit)

    def with_ages(self, smoothing: Smoothing) -> Smoothing:
        """Moves each end of the ages in turn. The file may begin later than they do, and a closure may follow them."""
        judged, given = np.flatnonzero(self.judged).tolist(), np.isfinite(self.rates.old).sum()
        ends = enumerate((range(judged[0], 0, -1), range(TOP - 1, judged[-1] - 1, -1)))
        smoothing, idle = _polished(smoothing, self.worst), 0
        for end, ages in list(ends) * ROUNDS:
            if idle == 2 or self.agreeing(smoothing) == given:
                break
            spans = ((smoothing.ages[0], age) if end else (age, smoothing.ages[1]) for age in ages)
            others = (_polished(smoothing._replace(ages=span), self.worst) for span in spans)
            best = min([smoothing, *others], key=self.score)
            smoothing, idle = best, idle + 1 if best.ages == smoothing.ages else 1
        return smoothing

    def spellings(self, smoothing: Smoothing) -> Iterator[Smoothing]:
        """Yields the ways to give about this penalty, the shortest first."""
        forms = [smoothing]
        if smoothing.weights == "exposure":
            rates, (first, last) = self.rates, smoothing.ages
            person_years = (rates.exposure - rates.deaths / 2)[first : last + 1].sum()
            forms.append(smoothing._replace(weights="exposure-shares", penalty=float(smoothing.penalty) / person_years))
        # Rounded rates leave the last digit in doubt.
        for digits, step, form in product(range(1, MOST_DIGITS + 1), (0, -1, 1, -2, 2), forms):
            yield _rounded(form, digits, step)
            if digits == 1 and not step:
                yield form._replace(penalty="reml")


def _rounded(smoothing: Smoothing, digits: int, steps: int = 0) -> Smoothing:
    """Rounds the penalty to so many digits, and then moves the last of them."""
    penalty = float(smoothing.penalty)
    unit = 10.0 ** (np.floor(np.log10(penalty)) - digits + 1)
    return smoothing._replace(penalty=min(max(float(f"{penalty + steps * unit:.{digits}g}"), LEAST), MOST))


def _at(smoothing: Smoothing, power: float) -> Smoothing:
    return smoothing._replace(penalty=float(np.clip(10**power, LEAST, MOST)))


def _polished(smoothing: Smoothing, measure: Callable[[Smoothing], float]) -> Smoothing:
    """Finds the best penalty within a factor of ten of the present one."""
    start = np.log10(float(smoothing.penalty))
    found = optimize.minimize_scalar(
        lambda step: measure(_at(smoothing, start + step)) ** 2, bounds=(-1, 1), options={"xatol": 1e-8}
    )
    return _at(smoothing, start + found.x)
