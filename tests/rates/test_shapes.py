"""Given rates in age groups, from a later age, and under other conventions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt

AGE = np.arange(101)
RATE = 3e-4 + 2e-5 * np.exp(0.1 * AGE)
SINGLE = pd.DataFrame({"age": [*range(100), "100+"], "mx": RATE})
GROUPED = pd.DataFrame({"age": ["0", "1-4", "5-9", "10+"], "mx": [0.02, 0.01, 0.005, 0.02]})
A1_4 = 1.476025  # by the model of child mortality, at a hazard of 0.06


def run(frame, engine="python", **settings):
    return pyrlt.from_rates(frame, engine=engine, settings=settings)


def test_age_groups_stay_in_their_groups():
    result = run(GROUPED)
    q = [0.02 / (1 + 0.62 * 0.02), 0.04 / (1 + (4 - A1_4) * 0.01), 0.025 / 1.0125, 1]
    deaths = np.cumprod([1, *(1 - np.array(q[:-1]))]) * q
    table = result.abridged
    assert result.life_tables.empty and table["age"].tolist() == GROUPED["age"].tolist()
    assert_allclose(table[["qx", "ax", "mx"]].T, [q, [0.38, A1_4, 2.5, 50], GROUPED["mx"]])
    assert result.life_expectancy["e0"].item() == pytest.approx((deaths / GROUPED["mx"]).sum())


def test_an_abridged_table_gives_itself_again_with_both_sexes():
    complete = run(pd.concat([SINGLE.assign(sex="male"), SINGLE.assign(sex="female", mx=RATE / 1.5)]))
    sexes = complete.abridged.query("sex != 'total'")
    for rates in (sexes, sexes.drop(columns="qx")):
        assert_allclose(run(rates).abridged[["ex", "mx", "ax"]], complete.abridged[["ex", "mx", "ax"]])


def test_first_ages_are_read_as_groups_with_a_warning():
    result = run(pd.DataFrame({"age": [0, 1, 5, 10, 15], "mx": 0.02}))
    assert result.abridged["age"].tolist() == ["0", "1-4", "5-9", "10-14", "15+"]
    assert result.notes["kind"].tolist() == ["ages-as-groups"]


def test_a_table_from_a_later_age_is_the_tail_of_the_whole():
    whole, late = run(SINGLE), run(pd.concat([SINGLE[52:].assign(sex=sex) for sex in ("male", "female")]))
    men = late.life_tables.query("sex == 'male'")
    assert_allclose(men[["age", "ex", "ax", "mx"]], whole.life_tables[["age", "ex", "ax", "mx"]][52:])
    assert men["lx"][0] == 100_000
    assert_allclose(late.abridged.query("sex == 'male'")[["qx", "ax"]], whole.abridged[["qx", "ax"]][12:])
    expected = [np.nan, whole.life_tables["ex"][65], 52, whole.life_tables["ex"][52]]
    assert_allclose(late.life_expectancy[["e0", "e65", "first_age", "ex"]], [expected] * 2)
    assert late.notes["kind"].tolist() == ["no-total"]


@pytest.mark.parametrize("first", [0, 50])
@pytest.mark.parametrize(("fault", "warned"), [(lambda q: q, False), (lambda q: 1 - q, True), (lambda q: q / 10, True)])
def test_an_implausible_life_expectancy_is_a_warning(first, fault, warned):
    frame = pd.DataFrame({"age": AGE, "qx": np.append(fault(1 - np.exp(-RATE[:-1])), 1)})
    assert run(frame[first:]).notes["kind"].tolist() == ["implausible-e0"] * warned


@pytest.mark.parametrize("frame", [SINGLE, GROUPED])
def test_a_constant_force_gives_its_inverse_under_the_exponential_conversion(frame):
    result = run(frame.assign(mx=0.02), central={"conversion": "exponential", "a0": "conversion"})
    assert_allclose(result.abridged["ex"], 50)
    assert result.abridged["qx"][1] == pytest.approx(1 - np.exp(-0.08))


@pytest.mark.parametrize(
    ("sex", "settings", "expected"),
    [
        ("male", {"central.a0": 0.1}, [0.1, 2]),
        ("male", {"preset": "ons"}, [0.1, 2]),
        ("male", {"preset": "ons", "rates.ax": [0.3, 0.4]}, [0.3, 2]),
        ("female", {"central.a0": "coale-demeny"}, [0.053 + 2.8 * 0.02, 1.522 - 1.518 * 0.02]),
    ],
)
def test_a0_follows_the_rule_that_is_set(sex, settings, expected):
    from_m = run(GROUPED.assign(sex=sex), **settings).abridged
    from_q = run(GROUPED.assign(sex=sex, qx=from_m["qx"], mx=[None, None, None, 0.02]), **settings).abridged
    assert_allclose([from_m["ax"][:2], from_q["ax"][:2]], [expected] * 2)


def test_a_rule_for_age_0_alone_leaves_the_group_after_it_to_the_model():
    found = run(GROUPED.assign(sex="male"), central={"a0": "andreev-kingkade"}).abridged
    assert_allclose(found["ax"][:2], [0.14929 - 1.99545 * 0.02, A1_4])


def test_a_run_is_repeated_with_its_a0_until_another_is_set(tmp_path):
    for before, a0 in (({}, 0.38), ({"central.a0": 0.2}, 0.2)):
        pyrlt.from_rates(GROUPED, engine="python", settings=before, out=tmp_path)
        for now, expected in (({}, a0), ({"central.a0": 0.3}, 0.3)):
            assert pyrlt.from_rates(GROUPED, config=tmp_path / "run.json", settings=now).abridged["ax"][0] == expected
    with pytest.raises(pyrlt.InputError, match="needs deaths by cohort"):
        run(GROUPED, central={"a0": "lexis"})


def test_the_table_is_rounded_as_it_is_built():
    frame = pd.DataFrame({"age": [0, 1, 2], "qx": [0.12345, 0.5, 1]})
    table = run(frame, tables={"q_decimals": 3, "l_decimals": 0, "radix": 1000}).life_tables
    assert_allclose(table[["qx", "lx"]].T, [[0.123, 0.5, 1], [1000, 877, 439]])


@pytest.mark.r
@pytest.mark.slow
def test_both_engines_agree_on_every_shape():
    later = pd.DataFrame({"age": range(50, 104), "qx": np.linspace(0.004, 0.5, 54)})
    shapes = [GROUPED.assign(region="A", sex=sex) for sex in ("male", "female")] + [SINGLE[50:].assign(region="B")]
    conventions = {"central": {"conversion": "exponential", "a0": "coale-demeny"}}
    assert run(pd.concat(shapes).fillna("total"), "both", **conventions).verdict == "passed"
    methods = {"regions": {"A": {"method": "ine"}, "B": {"method": "denuit-goderniaux"}}}
    regions = pd.concat([later.assign(region=region) for region in "AB"])
    assert run(regions, "both", rates={"close": True}, closure=methods).verdict == "passed"
