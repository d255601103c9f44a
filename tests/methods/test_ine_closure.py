"""INE's closure and its slopes, worked by hand in both engines, and compared on awkward series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyrlt.engines.r.engine import REngine
from pyrlt.engines.r.scripts import find_scripts
from pyrlt.notes import NoteLog
from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

AGE = np.arange(100)
ROUGH = np.exp(-10 + 0.09 * AGE + 0.1 * np.sin(AGE))
PARENT = 0.9 * ROUGH
NONE = np.full(100, np.nan)
AX = np.append(0.2, np.full(115, 0.5))
SMOOTHING = {"fit_to": 99, "smooth_from": 80, "smooth_to": 89}
INE = {"omega": 115, "fit_from": 70, "cut": 85, **SMOOTHING}


def changed(cells):
    q = ROUGH.copy()
    q[list(cells)] = list(cells.values())
    return q


def counts(q):
    exposure = np.where(np.isnan(q), 0, 1000.0)
    return {"q": q, "deaths": np.nan_to_num(q) * exposure, "exposure": exposure}


def close(engine, q, parent=NONE, **changes):
    return run_one(engine, "close_ine", **counts(q) | INE | changes, parent_q=parent)


def curve(q, ages):
    w = (115 - np.arange(116)) ** 2
    return np.exp(sum(w[x] * np.log(q[x]) for x in ages) / sum(w[x] ** 2 for x in ages) * w)


def joined(q, fitted, cut=85, smoothed=range(80, 90)):
    q = np.append(q[:cut], fitted[cut:])
    for x in smoothed:
        q[x] = np.prod(q[x - 2 : x + 3]) ** 0.2
    return q


def test_it_fits_from_70_replaces_from_85_and_smooths_80_to_89_in_place(engine):
    result, fitted = close(engine, ROUGH), curve(ROUGH, range(70, 100))
    expected, logs = joined(ROUGH, fitted), np.log(ROUGH[70:])
    assert_allclose(result["q"], expected, rtol=1e-12)
    assert (result["status"], result["cut"], result["q"][115], result["borrowed"].sum()) == (0, 85, 1, 0)
    assert_allclose(result["estimate"], [np.log(fitted[114]), np.nan], rtol=1e-11)
    assert result["r_squared"] == pytest.approx(1 - np.sum((logs - np.log(fitted[70:100])) ** 2) / np.sum(logs**2))
    assert result["old_age_ratio"] == pytest.approx(expected[85:100].sum() / ROUGH[85:].sum())


@pytest.mark.parametrize(("first", "last"), [(81, 90), (85, 85), (80, 0)])
def test_the_ages_fitted_and_smoothed_are_settings(engine, first, last):
    result = close(engine, ROUGH, fit_from=88, fit_to=95, smooth_from=first, smooth_to=last)
    assert_allclose(result["q"], joined(ROUGH, curve(ROUGH, range(88, 96)), 85, range(first, last + 1)), rtol=1e-12)


def test_zero_one_and_undefined_stay_out_of_the_fit_and_of_the_means(engine):
    holes = {10: np.nan, 20: 1, 30: 0, 78: np.nan, 79: 0, 81: 0, 82: np.nan, 83: 1, 92: 1}
    fitted = curve(ROUGH, [x for x in range(70, 100) if x not in holes])
    expected = joined(changed({x: fitted[x] for x in (78, 79, 81, 82)} | {83: PARENT[83]}), fitted)
    expected[[10, 20, 78]], expected[[30, 79]] = PARENT[[10, 20, 78]], 0
    result = close(engine, changed(holes), PARENT)
    assert_allclose(result["q"], expected, rtol=1e-12)
    assert_array_equal(np.flatnonzero(result["borrowed"]), [10, 20, 78, 83])


def test_a_smoothed_q_of_one_with_no_parent_counts_as_the_curve(engine):
    fitted = curve(ROUGH, [x for x in range(70, 100) if x != 83])
    result = close(engine, changed({83: 1}))
    assert_allclose(result["q"], joined(changed({83: fitted[83]}), fitted), rtol=1e-12)
    assert (result["status"], result["borrowed"].sum()) == (0, 0)


@pytest.mark.parametrize("stop", [71, 83])
@pytest.mark.parametrize("dust", [0, 1e-9])
def test_the_cut_is_no_later_than_the_end_of_the_data(engine, stop, dust):
    result = close(engine, ROUGH, exposure=np.where(stop > AGE, 1000, dust))
    assert result["cut"] == stop
    assert_allclose(result["q"], joined(ROUGH, curve(ROUGH, range(70, stop)), stop), rtol=1e-12)


@pytest.mark.parametrize(
    ("q", "status"),
    [(ROUGH * (AGE < 70), 1), (NONE, 1), (changed({40: np.nan}), 2), (changed({40: 1}), 2), (changed({79: 1}), 2)],
)
def test_its_refusals(engine, q, status):
    assert close(engine, q)["status"] == status


def expectancies(closed):
    survivors = np.cumprod(np.column_stack([np.ones(len(closed)), 1 - closed[:, :-1]]), axis=1)
    lived = survivors * (1 - (1 - AX) * closed)
    return np.array([lived[:, age:].sum(axis=1) / survivors[:, age] for age in (0, 65)])


@pytest.mark.parametrize(
    ("q", "changes"),
    [
        (ROUGH, {}),
        (ROUGH, {"smooth_to": 0}),
        (ROUGH, {"smooth_from": 64, "smooth_to": 70, "fit_to": 90}),
        (changed({10: np.nan, 78: np.nan, 79: 0, 81: 0, 82: np.nan, 83: 1, 92: 1}), {}),
        (np.where(AGE < 83, ROUGH, np.nan), {}),
    ],
)
def test_the_slopes_are_the_finite_differences(engine, q, changes):
    free = np.flatnonzero((q > 0) & (q < 1))
    step = np.eye(100)[free] * 1e-6
    moved = np.concatenate([q + step, q - step])
    inputs = counts(moved) | {"parent_q": np.tile(PARENT, (len(moved), 1))}
    up, down = np.split(expectancies(engine.run("close_ine", ["q"] * len(moved), **inputs, **INE | changes)["q"]), 2, 1)

    closed = close(engine, q, PARENT, **changes)
    inputs = {"q": q, "exposure": counts(q)["exposure"], "closed": closed["q"], "ax": AX, "cut": closed["cut"]}
    slope = run_one(engine, "ine_slopes", **inputs, fit_from=70, **SMOOTHING | changes)["slope"]
    assert_allclose(slope[:, free], (up - down) / 2e-6, rtol=1e-6, atol=1e-7)
    assert not slope[:, ~(q < 1)].any()


def test_a_table_with_a_missing_q_has_no_slopes(engine):
    closed = np.where(np.arange(116) == 90, np.nan, joined(ROUGH, curve(ROUGH, range(70, 100))))
    inputs = {"q": ROUGH, "exposure": np.full(100, 1000), "closed": closed, "ax": AX, "cut": 85, "fit_from": 70}
    assert run_one(engine, "ine_slopes", **inputs, **SMOOTHING)["status"] == 1


@pytest.mark.parametrize("changes", [{}, {"omega": 101, "fit_from": 73, "cut": 99, "smooth_from": 60, "smooth_to": 99}])
def test_the_engines_agree_on_awkward_series(r_engine, changes):
    random, count, settings = np.random.default_rng(12), 200, INE | changes
    exposure = random.poisson(np.geomspace(1, 1e4, count)[:, None] * np.cumprod(1 - ROUGH))
    exposure *= random.choice([60, 71, 80, 85, 90, 100, 100, 100], (count, 1)) > AGE
    deaths = random.binomial(exposure, ROUGH)
    q = deaths / np.where(exposure > 0, exposure, np.nan)
    q[::7] = ROUGH  # a graduation has a q where nobody is exposed
    parent_q = np.where(random.random((count, 1)) < 0.5, PARENT, NONE)
    closed = run_both(r_engine, "close_ine", q=q, deaths=deaths, exposure=exposure, parent_q=parent_q, **settings)
    assert set(closed["status"]) == {0, 1, 2}

    inputs = {"q": q, "exposure": exposure, "closed": closed["q"], "cut": closed["cut"]}
    inputs |= {"ax": np.full(closed["q"].shape, 0.5), "fit_from": np.full(count, settings["fit_from"])}
    inputs = {name: values[closed["status"] == 0] for name, values in inputs.items()}
    assert not run_both(r_engine, "ine_slopes", **inputs, **{key: settings[key] for key in SMOOTHING})["status"].any()


@pytest.mark.r
def test_a_users_closure_and_slopes_leave_these_routines_their_helpers(tmp_path):
    for name, helper in {"close_table": "closure_through_origin", "expectancy_slopes": "slopes_pad"}.items():
        (tmp_path / f"{name}.R").write_text(f'{name} <- {helper} <- function(...) stop("theirs")\n')
    engine = REngine(find_scripts(tmp_path), 60, NoteLog())
    try:
        closed = close(engine, ROUGH)["q"]
        inputs = {"q": ROUGH, "exposure": np.full(100, 1000), "closed": closed, "ax": AX, "cut": 85, "fit_from": 70}
        assert run_one(engine, "ine_slopes", **inputs, **SMOOTHING)["status"] == 0
    finally:
        engine.close()
    assert_allclose(closed, joined(ROUGH, curve(ROUGH, range(70, 100))), rtol=1e-12)
