"""The two scales of a mortality model: log m with Poisson deaths, and logit q with binomial deaths."""

import numpy as np
import scipy

from pyrlt.methods import poisson
from pyrlt.methods.arrays import Array, ratio, settled


class Link:
    """The log link. The exposure is in person-years."""

    def allows(self, deaths: Array, exposure: Array) -> bool:
        return True

    def of(self, deaths: Array, exposure: Array) -> Array:
        """Returns the predictor at which these deaths are expected. It is missing where there is no exposure."""
        return np.log(ratio(deaths, exposure))

    def observed(self, deaths: Array, exposure: Array) -> Array:
        """Returns a finite predictor: half a death stands in for none, and so does half a survivor."""
        return self.of(_some(deaths), exposure)

    def expected(self, predictor: Array, exposure: Array) -> Array:
        return exposure * np.exp(predictor)

    def variance(self, expected: Array, exposure: Array) -> Array:
        """Returns that of the deaths, which is also the slope of their mean on the predictor."""
        return expected

    def unit_deviance(self, deaths: Array, expected: Array, exposure: Array) -> Array:
        return poisson.unit_deviance(deaths, expected)

    def criteria(self, deaths: Array, expected: Array, exposure: Array, parameters: float) -> tuple[float, float]:
        """Returns the AIC and the BIC."""
        return poisson.information_criteria(deaths, expected, parameters)


class Logit(Link):
    """The logit link. The exposure is the number at risk."""

    def allows(self, deaths: Array, exposure: Array) -> bool:
        return bool((settled(deaths - exposure) <= 0).all())

    def of(self, deaths: Array, exposure: Array) -> Array:
        return scipy.special.logit(ratio(deaths, exposure))

    def observed(self, deaths: Array, exposure: Array) -> Array:
        return np.where(exposure > 0, np.log(_some(deaths) / _some(exposure - deaths)), np.nan)

    def expected(self, predictor: Array, exposure: Array) -> Array:
        return exposure * scipy.special.expit(predictor)

    def variance(self, expected: Array, exposure: Array) -> Array:
        return expected * (1 - expected / np.where(exposure > 0, exposure, 1))

    def unit_deviance(self, deaths: Array, expected: Array, exposure: Array) -> Array:
        survivors = np.maximum(exposure - deaths, 0)
        return poisson.unit_deviance(deaths, expected) + poisson.unit_deviance(survivors, exposure - expected)

    def criteria(self, deaths: Array, expected: Array, exposure: Array, parameters: float) -> tuple[float, float]:
        # The binomial coefficient takes whole counts, as in StMoMo.
        n, k, q = np.round(settled(exposure)), np.round(settled(deaths)), expected / exposure
        ways = scipy.special.gammaln(n + 1) - scipy.special.gammaln(k + 1) - scipy.special.gammaln(n - k + 1)
        misfit = -2 * (ways + scipy.special.xlogy(deaths, q) + scipy.special.xlog1py(exposure - deaths, -q)).sum()
        return misfit + 2 * parameters, misfit + np.log(deaths.size) * parameters


def _some(counts: Array) -> Array:
    return np.where(settled(counts) > 0, counts, 0.5)


LINKS = {"log": Link(), "logit": Logit()}
