"""Hypotheses that a scenario names, and components that it holds constant."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt import InputError
from tests.projection.countries import e0, flows, noted, pick, project, tfr

COMPONENTS = ("fertility", "mortality", "migration")
FROZEN = {"scenarios.frozen": dict.fromkeys(COMPONENTS, "constant")}
OWN = FROZEN | {
    "scenarios.ours": {"fertility": "replacement", "mortality": "cure", "migration": "brexit"},
    "fertility.targets": {"central": {2030: 1.7}, "replacement": {2028: 2.1}},
    "fertility.region_targets.X3.replacement": {2030: 2.6},
    "fertility.mean_age_targets": {"central": {2030: 33}},
    "mortality.targets": {"central": {"female": {2030: 86}}, "cure": {"male": {2030: 80}}},
    "migration.targets": {"central": {"net": {2030: 9000}}, "brexit": {"net": {2027: -5000}}},
    "projection.scenarios": ["central", "ours", "frozen"],
}


@pytest.fixture(scope="module")
def own(country):
    return project(country, settings=OWN)


def held(result, component):
    """Returns the rows of the hypothesis constant in the first year, once they are seen to be those of every year."""
    rows = pick(getattr(result, component), hypothesis="constant")
    first, *later = (part.drop(columns="year").reset_index(drop=True) for _, part in rows.groupby("year"))
    assert later
    for part in later:
        pd.testing.assert_frame_equal(part, first, rtol=1e-12)
    return first


def test_a_named_hypothesis_is_the_corrected_central_one_with_its_own_targets(own):
    moved = tfr(own)["replacement", "X"] - tfr(own)["central", "X"]
    assert moved.tolist() == pytest.approx(np.array([1, 2, 3, 4, 4, 4]) / 4 * (2.1 - tfr(own)["central", "X", 2028]))
    assert tfr(own)["replacement", "X3", 2030] == pytest.approx(2.6)
    assert e0(own)["cure", "X", "male", 2030] == pytest.approx(80, abs=1e-8)
    assert e0(own)["cure", "X", "female"].equals(e0(own)["central", "X", "female"])
    assert flows(own).loc[("brexit", "X", 2027), "net"] == pytest.approx(-5000)
    ours = pick(own.indicators, scenario="ours", region="X").set_index("year")
    assert [ours.tfr[2028], ours.e0_male[2030], ours.net_migration[2027]] == pytest.approx([2.1, 80, -5000])
    assert ours.mean_age_at_birth[2030] == pytest.approx(33)
    assert noted(own, "hypotheses-cross").empty


def test_constant_holds_the_base_years_rates_whatever_the_targets(own, recent):
    women = pick(recent["population"], region="X3", sex="female").query("age == '30' and date >= '2024'")
    births = pick(recent["births_by_age"], region="X3", year=2024).astype({"age": int}).query("age == 30")
    rate = pick(held(own, "fertility"), region="X3", age=30)["rate"].item()
    assert rate == pytest.approx(births["births"].item() / women["population"].mean())


def test_constant_holds_the_mean_of_the_last_migrants(own, recent):
    observed = recent["immigration"].groupby(["region", "year"])["count"].sum().groupby("region").mean()
    assert held(own, "migration").groupby("region")["immigrants"].sum().tolist() == pytest.approx(observed.tolist())


def test_constant_holds_the_jump_off_of_mortality(own, plain):
    # Lee-Carter's log m moves on a line from the jump-off, which is of 2022-2024.
    q = pick(plain.mortality, hypothesis="central", region="X", sex="male", age=60).set_index("year")["qx"]
    log_m = np.log(q / (1 - q / 2))
    m = np.exp(log_m[2025] - 2 * (log_m[2026] - log_m[2025]))
    assert pick(held(own, "mortality"), region="X", sex="male", age=60)["qx"].item() == pytest.approx(m / (1 + m / 2))


@pytest.mark.slow
def test_only_the_hypotheses_of_the_scenarios_that_run_are_added(country):
    result = project(country, settings=OWN | {"projection.scenarios": ["central"]}, region="X")
    for component in COMPONENTS:
        assert set(getattr(result, component)["hypothesis"]) == {"central"}


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"scenarios.a.fertility": "constnat"}, "scenarios.a.fertility: nothing defines.*Did you mean 'constant'"),
        ({"fertility.targets.centrl": {2030: 2}}, "fertility.targets.centrl: no scenario.*Did you mean 'central'"),
        ({"migration.region_targets.X1.brexit.net": {2030: 2}}, "region_targets.X1.brexit: no scenario takes"),
        (FROZEN | {"fertility.mean_age_targets.constant": {2030: 32}}, "'constant' takes no targets"),
        ({"scenarios.a.mortality": "none"}, "only migration can be none"),
        ({"scenarios.a.mortality": "Central"}, "write 'central'"),
    ],
)
def test_a_name_must_be_both_defined_and_used(country, settings, problem):
    with pytest.raises(InputError, match=problem):
        project(country, settings=settings)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["convergent", "cbd", "apc"])
def test_constant_is_the_forecast_with_no_change(country, model):
    settings = {"preset": "forecast", "paths.simulations": 0, "projection.scenarios": ["central", "frozen"]}
    result = project(country, 2032, settings | FROZEN | {"mortality.model": model})
    assert all(len(held(result, component)) for component in COMPONENTS)
    assert 0 < e0(result)["central", "X", "total", 2025] - e0(result)["constant", "X", "total", 2025] < 0.5
    if model == "convergent":
        still = {"fertility.damping": 0, "migration.persistence": 1, "migration.regional_persistence": 1}
        scenarios = {"scenarios.central.mortality": "constant", "projection.scenarios": ["central"]}
        same = project(country, 2032, settings | still | scenarios)
        people = pick(result.population, scenario="frozen")["population"]
        assert people.tolist() == pytest.approx(same.population["population"].tolist(), rel=1e-9)


@pytest.mark.slow
def test_the_documents_show_the_hypotheses(own, tmp_path):
    own.write(tmp_path / "out")
    report = (tmp_path / "out/report.html").read_text()
    assert "replacement" in report and "Constant" in report
    assert pyrlt.diff(own, tmp_path / "out").life_expectancy["hypothesis"].nunique() == 5


def rates(**by_hypothesis):
    """The nation's fertility at 30, which has doubled by 2030."""
    rows = [(name, year, 30, rate * k) for name, rate in by_hypothesis.items() for year, k in ((2025, 1), (2030, 2))]
    return pd.DataFrame(rows, columns=["hypothesis", "year", "age", "rate"])


def from_a_file(recent, fertility, *hypotheses):
    scenarios = {f"scenarios.s{number}.fertility": name for number, name in enumerate(hypotheses)}
    settings = scenarios | {"projection.scenarios": [f"s{number}" for number in range(len(hypotheses))]}
    return project(recent | {"fertility": fertility}, settings=settings, region="X")


@pytest.mark.slow
def test_a_file_defines_a_name_and_constant_holds_its_first_year(recent):
    found = tfr(from_a_file(recent, rates(central=0.3, boom=0.4), "Boom", "constant"))
    assert found["Boom", "X"][[2025, 2030]].tolist() == pytest.approx([0.4, 0.8])
    assert found["constant", "X"].tolist() == pytest.approx([0.3] * 6)
    alone = tfr(from_a_file(recent, rates(central=0.3).drop(columns="hypothesis"), "central", "constant"))
    assert [alone["central", "X", 2030], alone["constant", "X", 2030]] == pytest.approx([0.6, 0.3])


@pytest.mark.parametrize(
    ("fertility", "taken", "problem"),
    [
        (rates(central=0.3, boom=0.4), ["bom"], "nothing defines the hypothesis 'bom'. Did you mean 'boom'"),
        (rates(central=0.3).drop(columns="hypothesis"), ["boom"], "nothing defines"),
        (rates(boom=0.4), ["boom", "central"], "has no hypothesis 'central'"),
    ],
)
def test_a_files_rows_do_not_stand_in_for_a_named_hypothesis_or_the_reverse(recent, fertility, taken, problem):
    with pytest.raises(InputError, match=problem):
        from_a_file(recent, fertility, *taken)


@pytest.mark.slow
def test_a_runs_files_give_its_scenarios_again_and_can_be_held(recent, own):
    files = {name: getattr(own, name) for name in COMPONENTS}
    settings = {key: value for key, value in OWN.items() if "targets" not in key}
    again = project(recent | files, settings=settings, base_year=2024)
    assert again.population["population"].tolist() == pytest.approx(own.population["population"].tolist(), rel=1e-9)
    files = {name: rows[rows["hypothesis"] != "constant"] for name, rows in files.items()}
    frozen = project(recent | files, settings=settings, base_year=2024)
    for name, column in zip(COMPONENTS, ("rate", "qx", "immigrants"), strict=True):
        first = pick(files[name], hypothesis="central", year=2025)[column]
        assert held(frozen, name)[column].tolist() == pytest.approx(first.tolist())
