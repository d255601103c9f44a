"""Each method's influence against finite differences of the whole chain, and the limits against Chiang's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyrlt.settings import Settings

AGE = np.arange(100.0)
KNOTS = [0, 1, 10, 20, 40, 70, 99]
STANDARD = 2e-4 + 2e-5 * np.exp(0.098 * AGE) + 3e-3 * (AGE == 0)
EXPOSURE = 4000 * np.exp(-((AGE / 82) ** 8))
MOVED = [0, 1, 18, 50, 66, 76, 80, 83, 85, 88, 99]
STEP = 1e-5


def rows(values, count):
    return np.tile(values, (count, 1))


def graduation(engine, method, deaths):
    """q for each row of deaths, and the influence routine with its arguments."""
    count = len(deaths)
    exposure, standard, labels = rows(EXPOSURE, count), rows(STANDARD, count), [str(row) for row in range(count)]
    if method == "crude":
        return deaths / exposure, None, {}
    if method == "topals":
        shared = {"deaths": deaths, "exposure": exposure, "group": rows(AGE, count), "knots": rows(KNOTS, count)}
        q = engine.run("graduate_topals", labels, **shared, standard=standard, penalty=5)["q"]
        return q, "topals_influence", shared | {"q": q, "penalty": 5}
    variant = "logit-lx" if method == "scaled" else method
    shared = {"exposure": exposure, "standard": standard, "variant": variant, "last_age": 84}
    shared["age_terms"] = int(variant == "logit-qx")
    q = engine.run("graduate_brass", labels, **shared, deaths=deaths, min_deaths=1e9 * (method == "scaled"))["q"]
    return q, "brass_influence", shared | {"q": q}


def expectancies(engine, method, deaths, closure):
    count = len(deaths)
    labels, exposure = [str(row) for row in range(count)], rows(EXPOSURE, count)
    q, routine, arguments = graduation(engine, method, deaths)
    counts = {"q": q, "deaths": deaths, "exposure": exposure, "parent_q": np.full(q.shape, np.nan)}
    closed = engine.run("close_table", labels, **counts, **closure.arguments)
    ax = np.full(closed["q"].shape, 0.5)
    e = engine.run("life_table", labels, q=closed["q"], ax=ax, radix=1)["ex"][:, [0, 65]]
    searched = closure.cut == "search" and closure.method != "kannisto"
    slope = engine.run(
        "expectancy_slopes",
        labels,
        q=q,
        exposure=exposure,
        closed=closed["q"],
        ax=ax,
        held=0 * ax,
        cut=closed["cut"],
        fit_from=closed["cut"] if searched else np.full(count, closure.fit_from),
        **closure.model_dump(include={"method", "fit_to", "smooth_ages"}),
    )["slope"]
    return e, engine.run(routine, labels, slope=slope, **arguments)["influence"] if routine else slope / EXPOSURE


@pytest.mark.parametrize("preset", ["ine-2013", "ine-2013-literal", "international"])
@pytest.mark.parametrize("method", ["crude", "topals", "logit-lx", "logit-qx", "scaled"])
def test_the_influence_is_the_derivative(engine, method, preset):
    closure = Settings(preset=preset).closure
    q = graduation(engine, method, (EXPOSURE * STANDARD * np.linspace(1.4, 0.95, 100))[None])[0][0]
    deaths = rows(EXPOSURE * q, len(MOVED) + 1)
    deaths[np.arange(1, len(deaths)), MOVED] += STEP
    e, influence = expectancies(engine, method, deaths, closure)
    numeric = (e[1:] - e[0]).T / STEP
    # Kannisto's curvature and Brass's weights are the expected ones, which differ a little from the observed.
    margin = 1e-2 if preset == "international" else 1e-4
    assert_allclose(influence[0][:, MOVED], numeric, atol=margin * np.abs(numeric).max())
    assert (influence[0, 0, :85].sum() < 0) and (method != "crude" or not influence[0, 1, :65].any())


def test_below_the_closure_the_variance_is_chiangs(engine):
    """With deaths only below age 70 counted as random, the sum is that of Chiang's formula."""
    deaths = (EXPOSURE * STANDARD)[None]
    e, influence = expectancies(engine, "crude", deaths, Settings(preset="ine-2013").closure)
    arrays = {"expectancy": e, "slope": influence * EXPOSURE, "influence": np.full(influence.shape, np.nan)}
    arrays |= {"q": [STANDARD], "exposure": [EXPOSURE * (AGE < 70)]}
    found = engine.run("expectancy_limits", ["one"], **arrays, dispersion=[4], group_error=[[0, 0]], level=0.9)

    lx = np.append(1, np.cumprod(1 - STANDARD))
    after = (e[0, 0] - np.cumsum((lx[:-1] + lx[1:]) / 2)) / lx[1:]
    chiang = np.sqrt((lx[:-1] ** 2 * (0.5 + after) ** 2 * STANDARD * (1 - STANDARD) / EXPOSURE)[:70].sum())
    assert found["standard_error"][0, 0] == pytest.approx(2 * chiang)
    assert found["upper"][0, 0] - e[0, 0] == pytest.approx(1.644854 * 2 * chiang)
    assert e[0, 0] - found["lower"][0, 0] == pytest.approx(1.644854 * 2 * chiang)
