"""From observed cells to projected tables, against worked values, in both engines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.methods.one_series import run_one
from tests.methods.test_cohort_components import POOLED

NAN = np.nan
AGE, TIME = np.arange(100.0), np.arange(-5.0, 1)
REFERENCE = (0.002 * np.exp(-AGE) + 0.0003 + 0.00002 * np.exp(0.1 * AGE)) * np.exp(-0.02 * TIME[:, None])
EXPOSURE = np.full(REFERENCE.shape, 20_000.0)


def test_exposure_comes_from_the_first_source_that_a_cell_has(engine):
    cells = [
        # deaths, given, start, end, reaching
        (10, 95, 50, 50, 50),
        (10, NAN, 200, 190, 50),
        (10, NAN, 200, NAN, 50),
        (10, 2, NAN, NAN, NAN),  # too many deaths
        (10, 0, 50, 50, 50),  # left out, as are the next
        (NAN, 95, NAN, NAN, NAN),
        (10, NAN, NAN, NAN, NAN),
    ]
    inputs = dict(zip(("deaths", "given", "start", "end", "reaching"), np.transpose(cells)[:, None], strict=True))
    result = run_one(engine, "person_years", **inputs)
    assert result["central"][0].tolist() == [95, 195, 45, 2, 0, 0, 0]
    assert result["deaths"][0].tolist() == [10, 10, 10, 4, 0, 0, 0]
    assert result["initial"][0].tolist() == [100, 200, 50, 4, 0, 0, 0]
    assert result["capped"][0].tolist() == [0, 0, 0, 1, 0, 0, 0]
    assert_allclose(result["q"][0], [0.1, 0.05, 0.2, 1, NAN, NAN, NAN])


@pytest.mark.parametrize(("start", "first"), [("observed", 0.06), ("fitted", 0.02)])
def test_the_jump_off_is_observed_only_where_the_deaths_allow(engine, start, first):
    # Enough deaths; none in the last year; few in all; no ax; no ax and no deaths; nobody.
    deaths = [[50, 150, 5, 3, 0, 0], [60, 0, 5, 5, 0, 0]]
    factors = {"ax": np.log([0.01] * 3 + [NAN] * 3), "bx": [0.5] * 3 + [NAN] * 3, "k": np.log(4)}
    exposure = [[1000] * 5 + [0]] * 2
    result = run_one(engine, "jump_off", deaths=deaths, exposure=exposure, **factors, start=start, min_deaths=100)
    assert_allclose(np.exp(result["log_m"]), [first, 0.02, 0.02, 8 / 2000, 0.5 / 2000, NAN])


def test_quotients_move_with_the_index(engine):
    result = run_one(
        engine, "project_quotients", log_m=np.log([0.1, 0.1, 1, NAN]), bx=[1, 0, -2000, 1], shift=-np.log(2), rising=0
    )
    assert_allclose(result["q"], [2 / 41, 2 / 21, 1, NAN])
    assert_allclose(result["log_m"], [np.log(0.05), np.log(0.1), 2000 * np.log(2), NAN])


def relate(engine, deaths, exposure=EXPOSURE, method="glm"):
    surfaces = {"deaths": deaths, "exposure": exposure, "reference": REFERENCE}
    return run_one(engine, "relate_mortality", **surfaces, time=TIME, method=method, last_age=90)


def test_the_regional_glm_finds_known_coefficients_on_the_ages_to_90(engine):
    known = np.array([0.1, 0.95, -0.002, 0.01, -0.0001])
    design = np.stack(np.broadcast_arrays(1, np.log(REFERENCE), AGE, TIME[:, None], AGE * TIME[:, None]), axis=-1)
    deaths = EXPOSURE * np.exp(design @ known) * (AGE <= 90)
    result = relate(engine, deaths)
    assert_allclose(result["estimate"], known, rtol=1e-7)
    information = np.einsum("tx,txi,txj->ij", deaths, design, design)
    assert_allclose(result["standard_error"], np.sqrt(np.diag(np.linalg.inv(information))), rtol=1e-7)
    assert_allclose([result["level"], result["trend"]], [0.1 - 0.002 * AGE, 0.01 - 0.0001 * AGE], atol=1e-9)
    assert (result["power"], result["scaled"], result["deviance"]) == pytest.approx((0.95, 0, 0), abs=1e-8)


def test_a_region_with_one_year_has_no_trend(engine):
    exposure = EXPOSURE * (TIME == 0)[:, None]
    result = relate(engine, 1.2 * exposure * REFERENCE, exposure)
    assert_allclose(result["estimate"], [np.log(1.2), 1, 0, NAN, NAN], atol=1e-9)
    assert not result["trend"].any()


def test_the_smooth_relation_is_held_above_its_last_age(engine):
    result = relate(engine, EXPOSURE * REFERENCE * np.exp(0.3 - 0.004 * AGE), method="smooth")
    assert_allclose(result["level"], 0.3 - 0.004 * np.minimum(AGE, 90), atol=1e-7)


@pytest.mark.parametrize("method", ["glm", "smooth"])
def test_a_tiny_region_takes_the_scaled_reference(engine, method):
    deaths, exposure = np.zeros(EXPOSURE.shape), np.ones(EXPOSURE.shape)
    assert relate(engine, deaths, exposure, method)["status"] == 1
    deaths[[1, 4], [70, 85]] = 1
    result = relate(engine, deaths, exposure, method)
    assert (result["scaled"], result["power"]) == (1, 1)
    assert_allclose(result["level"], np.log(2 / REFERENCE[:, :91].sum()))


def test_a_regions_rates_follow_its_relation(engine):
    relation = {"level": np.log([2, 2, 2]), "power": 0.5, "trend": [np.log(2) / 10, 0, 0]}
    result = run_one(engine, "project_region", reference=[0.01, 0.81, NAN], **relation, time=10)
    assert_allclose(np.exp(result["log_m"]), [0.4 / 0.8, 2, NAN])


def test_both_sexes_are_weighed_by_their_survivors(engine):
    tables = {"male": [0.5, 1, 1, 1], "female": [0.25, 0.5, 1, 1], "male_ax": [0.1] * 4, "female_ax": [0.5] * 4}
    result = run_one(engine, "combine_sexes", **tables, boys=0.6)
    assert_allclose(result["q"], [0.4, 0.45 / 0.6, 1, 1])
    assert_allclose(result["ax"], [0.08 / 0.4, 0.105 / 0.45, 0.5, 0.3])


def test_a_cohort_follows_its_diagonal_while_the_horizon_covers_it(engine):
    q = np.ones((3, 68))
    q[:, :2], q[:, 65:67] = [[0.1, 0.5], [0.2, 0.6], [0.3, 0.7]], [[0.4, 0.9], [0.5, 0.8], [0.6, 0.9]]
    result = run_one(engine, "cohort_expectancy", q=q, ax=np.full(q.shape, 0.5), remnant=0.2)
    assert_allclose(result["outliving"], [0, 0.8 * 0.3, 0.7])
    assert_allclose(result["e0"], [0.5 + 0.9 + 0.9 * 0.4, NAN, NAN])
    assert_allclose(result["e65"], [0.5 + 0.6 + 0.6 * 0.2, 0.5 + 0.5 + 0.5 * 0.1, NAN])


def test_survival_ratios(engine):
    lived = np.array([0.99, *np.linspace(0.98, 0.1, 98), 0.08, 0.04, 0.01])
    survival = run_one(engine, "survival_ratios", Lx=lived, **POOLED)["survival"]
    assert_allclose(survival[[0, 1, 99, 100]], [0.99, 0.98 / 0.99, 0.8, 5 / 13])
    assert_allclose(run_one(engine, "survival_ratios", Lx=[0.9, 0.45], **POOLED)["survival"], [0.9, 0.5, *[0] * 99])
