"""Deaths that came in age groups are tested in those groups."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyrlt
from pyrlt.tables import graduations

OPTIONS = {"region": ["X11", "X21"], "sex": "total", "engine": "python"}


@pytest.fixture(scope="module")
def grouped(_example):
    """The made-up country, with the deaths of X21 in groups of five years."""
    deaths = _example["deaths"]
    own = deaths[deaths["region"] == "X21"]
    first = pd.to_numeric(own["age"], errors="coerce").fillna(100).clip(upper=100).astype(int) // 5 * 5
    own = own.assign(age=[f"{age}-{age + 4}" if age < 100 else "100+" for age in first])
    own = own.groupby(["region", "sex", "year", "age"], as_index=False)["deaths"].sum()
    deaths = pd.concat([deaths[deaths["region"] != "X21"], own]).astype({"cohort": "Int64", "age": str})
    return pyrlt.load(_example | {"deaths": deaths})


@pytest.mark.parametrize("method", ["lgm", "brass", "topals", pytest.param("heligman-pollard", marks=pytest.mark.slow)])
def test_only_the_tests_change(grouped, method, monkeypatch):
    settings = {"lgm.order": [2, 4], "methods.regions": {"X11": method, "X21": method}}
    result = pyrlt.life_tables(grouped, **OPTIONS, settings=settings)
    monkeypatch.setattr(graduations, "on_reported_groups", lambda context, crude, graduated, coefficients: graduated)
    split = pyrlt.life_tables(grouped, **OPTIONS, settings=settings)
    pd.testing.assert_series_equal(result.life_tables["qx"], split.life_tables["qx"])
    pd.testing.assert_frame_equal(*(each.graduation.query("region == 'X11'") for each in (result, split)))
    pd.testing.assert_frame_equal(*(each.graduation[["chosen", "bic", "deviance"]] for each in (result, split)))
    assert result.life_tables.query("region == 'X11'")["group_width"].isna().all()

    rows = result.life_tables.query("region == 'X21' and age < 100")
    sums = rows.assign(expected=rows["exposure"] * rows["fitted_qx"]).groupby(rows["age"] // 5)
    deaths, exposure, expected = (sums[name].sum().to_numpy() for name in ("deaths", "exposure", "expected"))
    residual = (deaths - expected) / np.sqrt(expected * (1 - expected / exposure))
    groups = rows.dropna(subset="group_width")
    assert groups["age"].tolist() == list(range(0, 100, 5)) and set(groups["group_width"]) == {5}
    np.testing.assert_allclose(groups["group_crude_qx"], deaths / exposure)
    np.testing.assert_allclose(groups["group_residual"][1:], residual[1:])  # LGM puts the crude q(0) back

    assert expected.min() > 5  # so the tests join no groups
    fits = result.graduation.query("region == 'X21'")
    fit, chi_square = fits.query("chosen").iloc[0], (groups["group_residual"] ** 2).sum()
    freedom = 20 - {"lgm": 6, "brass": 2, "topals": fit["edf"], "heligman-pollard": 8}[method]
    assert fit["groups"] == 20
    assert fit["chi_square_p"] == pytest.approx(stats.chi2.sf(chi_square, freedom))
    assert fits.query("not chosen")["runs_p"].isna().all()
