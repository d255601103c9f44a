"""The table of mortality models, and what a model or a closure of another shape needs of the pipeline."""

from typing import get_args

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.engines.runner import Runner
from pyrlt.labelled import labelled
from pyrlt.projection.models import MODELS
from pyrlt.projection.models.forecast import Forecast, all_ages_alike
from pyrlt.settings.projection import HYPOTHESES, Mortality
from tests.projection import by_hand
from tests.projection.countries import REGIONS, assert_balanced, e0, in_order, pick, project


def test_the_setting_names_every_model():
    assert set(get_args(Mortality.model_fields["model"].annotation)) == set(MODELS)


def falling_gompertz(context, surface):
    """A model with no index: it gives every year's rates, which fall by 1%, 2% or 3% a year."""
    first = labelled(np.array([[-10.0], [-10.5]]) + 0.09 * np.arange(100), sex=["male", "female"], age=range(100))
    years = labelled(context.scope.years, year=context.scope.years)
    fall = labelled([0.01, 0.02, 0.03], hypothesis=HYPOTHESES) * (years - 2024)
    frames = {"gompertz": pd.DataFrame({"region": ["X"], "slope": [0.09]})}
    direction, fitted = labelled(0.01, age=range(100)), first.expand_dims(year=surface.year.values)
    return Forecast(first - fall, direction, 0 * fall, fitted, frames)


def test_a_model_of_another_shape_needs_only_its_entry(country, monkeypatch, tmp_path):
    monkeypatch.setitem(MODELS, "lee-carter", falling_gompertz)
    targets = {"mortality.targets.central.male.2029": 85, "mortality.region_targets.X3.central.female.2028": 91}
    result = project(country, settings=targets, out=tmp_path / "out", xlsx=True)

    women = pick(result.mortality, hypothesis="optimistic", region="X", sex="female", year=2030)["qx"]
    expected = by_hand.closed(by_hand.quotients(np.exp(-10.5 + 0.09 * np.arange(100) - 6 * 0.03)))
    np.testing.assert_allclose(women, expected, rtol=1e-9)
    assert e0(result)["central", "X", "male", 2029] == pytest.approx(85, abs=1e-8)
    assert e0(result)["central", "X3", "female", 2028] == pytest.approx(91, abs=1e-8)
    assert in_order(e0(result))
    assert_balanced(result, {"X": REGIONS})
    assert result.lee_carter is None
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out" / "gompertz.csv"), result.gompertz)


@pytest.mark.r
@pytest.mark.slow
def test_a_target_is_met_through_a_user_s_own_closure(country, tmp_path):
    (tmp_path / "close_table.R").write_text(
        "close_table <- function(q) {\n"
        "  list(status = numeric(nrow(q)), q = cbind(q[, 1:90, drop = FALSE], matrix(0.3, nrow(q), 20), 1))\n"
        "}\n"
    )
    settings = {"mortality.targets.central.male.2026": 80, "closure.smooth_ages": 0}
    result = pyrlt.project(
        country, 2026, preset="ine-2013", only="mortality", region="X", engine="r", r_dir=tmp_path, settings=settings
    )
    rows = pick(result.mortality, hypothesis="central", sex="male", year=2026)
    assert rows["qx"].tolist()[90:] == [0.3] * 20 + [1]
    assert by_hand.expectancy(rows["qx"].to_numpy(), rows["ax"].iloc[0]) == pytest.approx(80, abs=1e-8)


def test_a_hypothesis_lies_at_a_normal_quantile(engine):
    direction, shift = all_ages_alike(labelled([0, 0.5], year=[2025, 2026]), 0.8, range(100))
    forecast = Forecast(labelled(-4.0, age=range(100)), direction, shift, direction, {})
    moved = forecast.rates(Runner(engine), "linear")["log_m"].transpose("age", "hypothesis", "year") + 4
    np.testing.assert_allclose(moved, [np.outer([1, 0, -1], [0, 0.5 * 1.2815515655446])] * 100, atol=1e-12)
