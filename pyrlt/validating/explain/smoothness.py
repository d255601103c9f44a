"""Whether old rates are smoothed, and what that says of the counts."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from pyrlt.data.ages import TOP
from pyrlt.methods.arrays import Array, Mask, ratio
from pyrlt.methods.graduation.graduate_heligman_pollard import graduate_heligman_pollard
from pyrlt.tables.stages import rows_of
from pyrlt.validating.against import own_tolerance
from pyrlt.validating.explain.figures import AGE, AT, OLD_AGE
from pyrlt.validating.explain.trial import Trial

THIRD_DIFFERENCE = np.array([-1, 3, -3, 1])
FEWEST_AGES = 15  # with fewer, crude rates may look smooth by chance
SMOOTH, ROUGH = 1 / 3, 2 / 3  # as shares of the variation that chance gives
MANY_DEATHS = 1e4
ON_THE_LAW = 1e-3  # since without age 0 one parameter is not fitted


class Rates(NamedTuple):
    """One old series at the single ages from 1 to 99, beside our counts. Its rates are m if it has them, and else q."""

    old: Array
    allowed: Array  # the difference that a validation lets pass
    crude: Array
    deaths: Array
    exposure: Array  # at the start of the age
    are_central: bool

    @classmethod
    def of(cls, trial: Trial, at: int) -> "Rates":
        batch, row = trial.members[at]
        q, deaths, exposure = (rows_of(batch.crude[name])[row] for name in ("q", "deaths", "exposure"))
        are_central = bool(trial.old.given[at, AT["mx"]].any())
        name = AT["mx" if are_central else "q"]
        old, rounding = trial.old.value[at, name, :TOP], trial.old.rounding[at, name, :TOP]
        is_single = ((trial.old.end[at] == AGE + 1) & (AGE > 0) & (trial.old.value[at, AT["q"]] != 1))[:TOP]
        old = np.where(is_single & (exposure > 0), old, np.nan)
        rtol, atol = own_tolerance("qx")
        crude = ratio(deaths, exposure - deaths / 2) if are_central else q
        return cls(old, rounding + atol + rtol * old, crude, deaths, exposure, are_central)

    @property
    def differ(self) -> Mask:
        return np.abs(self.old - self.crude) > self.allowed

    @property
    def judged(self) -> Mask:
        """The youngest ages that differ. Older ones may be a closure's, which is smooth in any table."""
        differ = self.differ
        return differ & ((AGE[:TOP] < OLD_AGE) | (differ.cumsum() <= FEWEST_AGES + 5))

    @property
    def roughness(self) -> float:
        """How much the old rates vary from age to age, as a share of what chance gives; missing if that is not known.

        Twice the root of a crude rate has a variance of about 1 / exposure, whatever the rate. Third differences
        remove the trend, and their median is not moved by a few odd ages.
        """

        def runs(values: Array | Mask) -> np.ndarray:
            return sliding_window_view(values, len(THIRD_DIFFERENCE))

        roots = np.sqrt(np.where(self.judged & (self.old > 0), [self.old, self.crude], np.nan))
        chance = np.sqrt(runs(ratio(1, self.exposure)) @ THIRD_DIFFERENCE**2)
        rounding = np.sqrt(runs((self.allowed / roots[0]) ** 2 / 3) @ THIRD_DIFFERENCE**2)
        if (used := rounding < chance * SMOOTH / 2).sum() < FEWEST_AGES:
            return np.nan
        usual = special.ndtri(0.75)  # the median size of a normal deviate
        old, ours = (np.median(np.abs(runs(2 * each) @ THIRD_DIFFERENCE / chance)[used]) / usual for each in roots)
        # Counts that were split from age groups are smooth themselves, and so tell nothing.
        return float(old / np.maximum(ours, 1)) if ours > SMOOTH else np.nan

    @property
    def follows_heligman_pollard(self) -> bool:
        """Fits the law to the old rates themselves, each with the same weight."""
        q = self.old / (1 + self.are_central * self.old / 2)
        used = self.differ & (q > 0) & (AGE[:TOP] < OLD_AGE + 10)
        if used.sum() < 2 * FEWEST_AGES:  # eight parameters fit any short stretch
            return False
        deaths = np.where(used, MANY_DEATHS, 0.0)
        law = graduate_heligman_pollard(deaths[None], np.where(used, ratio(deaths, q), 0)[None], TOP)["q"][0]
        return bool((np.abs(law - q) <= 2 * self.allowed + ON_THE_LAW * q)[used].all())

    @property
    def expected_deaths(self) -> Array:
        return self.old * (self.exposure - self.are_central * self.deaths / 2)


def rates_of(trial: Trial, differing: Mask) -> dict[int, Rates]:
    """Returns the rates of the series that are marked, by their position. A refused series has none."""
    return {at: Rates.of(trial, at) for at in np.flatnonzero(differing).tolist() if at in trial.members}


def roughness_of(series: dict[int, Rates]) -> float:
    """Returns the median of those that can be judged."""
    known = [share for rates in series.values() if np.isfinite(share := rates.roughness)]
    return float(np.median(known)) if known else np.nan


def on_the_counts(series: dict[int, Rates]) -> str:
    """Says whether smoothed rates are at the level of the counts."""
    expected = sum(rates.expected_deaths[rates.differ].sum() for rates in series.values())
    observed = sum(rates.deaths[rates.differ].sum() for rates in series.values())
    # Smoothing need not keep the total of deaths, but it comes within a few per cent.
    if abs(expected - observed) <= max(3 * np.sqrt(expected), 0.05 * expected):
        return "The old rates give about as many deaths as were counted, so the counts are not to blame."
    return (
        f"The old rates give {expected:,.0f} deaths where {observed:,.0f} were counted. So the "
        "counts may differ too, or the rates were scaled."
    )
