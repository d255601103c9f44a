"""Newton's method for a(x) + the sum of b(x) k(t) + g(c), under linear constraints.

A cell touches at most five parameters, so the information matrix is summed from those, with no design matrix.
"""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from pyrlt.methods.arrays import Array
from pyrlt.methods.mortality.links import Link

Index = NDArray[np.intp]
MOST_STEPS = 300


class Terms(NamedTuple):
    level: bool  # whether there is an a(x); each k then sums to 0
    period: tuple[str, ...]  # the b(x) of each k(t). A "free" one is fitted, and stands alone
    cohort_constraints: int = 0  # how many of g, c g and c² g sum to 0; none in a model without g
    unit_length: bool = False  # the squares of a free b sum to 1, and not the b themselves

    @property
    def free(self) -> bool:
        return self.period == ("free",)


class Cells(NamedTuple):
    """The cells that have weight. Every age, year and cohort from 0 to the highest has some."""

    deaths: Array
    exposure: Array
    offset: Array
    age: Index
    year: Index
    cohort: Index


class Fit(NamedTuple):
    a: Array
    b: Array
    k: Array
    g: Array
    predictor: Array  # with the offset
    parameters: int


@np.errstate(all="ignore")  # a trial step may overflow; it is then halved
def maximise(link: Link, terms: Terms, cells: Cells) -> Fit | None:
    """Returns the maximum of the likelihood, or None if the steps do not settle."""
    model = _Likelihood(link, terms, cells)
    try:
        theta = model.start()
        theta = None if theta is None else model.climb(theta)
    except scipy.linalg.LinAlgError:
        return None
    return None if theta is None else model.normalised(theta)


class _Likelihood:
    """The parameters lie in one vector: a, a free b, each k, then g."""

    def __init__(self, link: Link, terms: Terms, cells: Cells) -> None:
        self.link, self.terms, self.cells = link, terms, cells
        self.ages, self.years = int(cells.age.max()) + 1, int(cells.year.max()) + 1
        cohorts = int(cells.cohort.max()) + 1 if terms.cohort_constraints else 0
        ends = np.cumsum([self.ages * terms.level, self.ages * terms.free, self.years * len(terms.period), cohorts])
        self.size = int(ends[-1])
        self.a, self.b, k, self.g, _ = np.split(np.arange(self.size), ends)
        self.k = k.reshape(-1, self.years)
        z = np.arange(self.ages) - (self.ages - 1) / 2
        shapes = {"one": z**0, "z": z, "-z": -z, "z2": z**2 - (z**2).mean(), "free": z * np.nan}
        self.fixed = np.array([shapes[name] for name in terms.period])
        others = ((self.a, cells.age), (self.g, cells.cohort))
        self.additive = [block[at] for block, at in others if block.size]
        self.touched = np.array([*self.k[:, cells.year], *self.additive, *([self.b[cells.age]] if terms.free else [])])
        self.pairs = (self.touched[:, None] * self.size + self.touched).ravel()

    def loadings(self, theta: Array) -> Array:
        return theta[self.b][None] if self.terms.free else self.fixed

    def predictor(self, theta: Array) -> Array:
        period = (theta[self.k].T @ self.loadings(theta))[self.cells.year, self.cells.age]
        return np.asarray(self.cells.offset + period + sum(theta[at] for at in self.additive))

    def deviance(self, theta: Array) -> float:
        expected = self.link.expected(self.predictor(theta), self.cells.exposure)
        return float(self.link.unit_deviance(self.cells.deaths, expected, self.cells.exposure).sum())

    def constraints(self, theta: Array) -> Array:
        """Returns the directions in which no step may go. A free b keeps its length, and is scaled at the end."""
        c = np.linspace(-1, 1, len(self.g))
        parts: list[tuple[Index, Array]] = [(k, np.ones(self.years)) for k in self.k if self.terms.level]
        parts += [(self.g, c**power) for power in range(self.terms.cohort_constraints)]
        parts += [(self.b, theta[self.b])] * self.terms.free
        rows = np.zeros((len(parts), self.size))
        for row, (at, values) in zip(rows, parts, strict=True):
            row[at] = values
        return rows

    def step(self, theta: Array, weight: Array, surprise: Array, exact: bool = False) -> Array:
        """Returns the scoring step; or with `exact` Newton's, which adds the curvature of b(x) k(t) itself."""
        cells = self.cells
        slopes = np.ones(self.touched.shape)
        slopes[: len(self.k)] = self.loadings(theta)[:, cells.age]
        if self.terms.free:
            slopes[-1] = theta[self.k[0]][cells.year]
        score = np.bincount(self.touched.ravel(), (slopes * surprise).ravel(), self.size)
        products = (slopes * weight)[:, None] * slopes
        if exact:
            products[0, -1] -= surprise
            products[-1, 0] -= surprise
        information = np.bincount(self.pairs, products.ravel(), self.size**2).reshape(self.size, self.size)
        scale = 1 / np.sqrt(information.diagonal())
        rows = self.constraints(theta) * scale
        rows /= np.linalg.norm(rows, axis=1, keepdims=True)
        # Adding the constraints' own products changes no feasible step, and makes the matrix definite.
        information *= scale
        information *= scale[:, None]
        information += 10 * rows.T @ rows
        root, _ = scipy.linalg.cho_factor(information.T, lower=True, overwrite_a=True, check_finite=False)
        if not root.diagonal().min() > 1e-6:
            raise scipy.linalg.LinAlgError("the data do not determine the parameters")
        solved = scipy.linalg.cho_solve((root, True), np.column_stack([score * scale, rows.T]), check_finite=False)
        free, along = solved[:, 0], solved[:, 1:]
        return np.asarray(scale * (free - along @ np.linalg.solve(rows @ along, rows @ free)))

    def start(self) -> Array | None:
        """Returns weighted least squares on the crude rates; for a free b their SVD, or with g Lee-Carter's fit."""
        cells, theta = self.cells, np.zeros(self.size)
        weight = cells.deaths + 0.1
        crude = self.link.observed(weight, cells.exposure) - cells.offset
        if not self.terms.free:
            return self.step(theta, weight, weight * crude)
        if self.g.size:
            if (plain := maximise(self.link, self.terms._replace(cohort_constraints=0), cells)) is None:
                return None
            theta[self.a], theta[self.b], theta[self.k] = plain.a, plain.b[0], plain.k
            return theta
        theta[self.a] = np.bincount(cells.age, crude) / np.bincount(cells.age)
        centred, precision = np.zeros((self.years, self.ages)), np.sqrt(np.bincount(cells.age, cells.deaths))
        centred[cells.year, cells.age] = crude - theta[self.a][cells.age]
        left, values, right = np.linalg.svd(centred * precision, full_matrices=False)
        theta[self.b], theta[self.k] = right[0] / precision, values[0] * left[:, 0]
        return theta

    def climb(self, theta: Array) -> Array | None:
        cells, length, deviance = self.cells, np.inf, self.deviance(theta)
        for _ in range(MOST_STEPS):
            predictor = self.predictor(theta)
            expected = self.link.expected(predictor, cells.exposure)
            variance = self.link.variance(expected, cells.exposure)
            try:
                # Far from the maximum, Newton's step may leap to another one.
                step = self.step(theta, variance, cells.deaths - expected, self.terms.free and length < 1e-3)
            except scipy.linalg.LinAlgError:
                step = self.step(theta, variance, cells.deaths - expected)
            length = np.abs(self.predictor(theta + step) - predictor).max()
            if length < 1e-9:
                return theta + step
            for _ in range(40):
                # Near the maximum, a rise in the deviance is rounding error.
                if (trial := self.deviance(theta + step)) <= deviance or length < 1e-6:
                    break
                step /= 2
            else:
                return None
            theta, deviance = theta + step, trial
        return None

    def normalised(self, theta: Array) -> Fit | None:
        b, k = self.loadings(theta), theta[self.k]
        if self.terms.free:
            scale = np.copysign(np.linalg.norm(b), b.sum()) if self.terms.unit_length else b.sum()
            if not abs(scale) > 1e-8 * np.abs(b).sum() or not np.abs(b).max() * np.ptp(k) > 1e-9:
                return None
            b, k = b / scale, k * scale
        a = theta[self.a] if self.terms.level else np.zeros(self.ages)
        return Fit(a, b, k, theta[self.g], self.predictor(theta), self.size - len(self.constraints(theta)))
