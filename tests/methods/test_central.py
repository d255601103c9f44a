"""The routines of tables from central rates, worked by hand in both engines, and compared on awkward series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special

from pyrlt.methods.tables.terms import ABRIDGED_AGES
from tests.methods.both_engines import run_both
from tests.methods.one_series import run_one

NAN = np.nan
AGE = np.arange(131)
SINGLE = np.ones(131)
GROUPS = np.select([AGE == 0, AGE == 1, AGE % 5 == 0], [1.0, 4.0, 5.0], 0.0)
KANNISTO = special.expit(-11 + 0.11 * (AGE + 0.5))
HMD = {"omega": 110, "fit_from": 80, "cut": NAN, "search_from": 80, "search_to": 95, "min_deaths": 100}
UNROUNDED = {"q_decimals": NAN, "l_decimals": NAN}


def changed(values, cells):
    values = np.array(values, dtype=float)
    values[list(cells)] = list(cells.values())
    return values


def rates(engine, **changes):
    arguments = {
        "deaths": [[4, 1, 2, 3], [6, 0, 1, 0]],
        "start": [[100, 50, 60, 0], [110, 40, 50, 0]],
        "end": [[110, 40, 50, 0], [80, 70, 40, 0]],
        "births": [120, 130],
        "width": [1, 2, 0, 1],
    }
    return run_one(engine, "central_rates", **arguments | changes)


def test_rates_add_up_the_years_and_the_ages_of_a_group(engine):
    result = rates(engine)
    assert_array_equal(result["deaths"], [10, 4, 0, 3])
    assert_array_equal(result["person_years"], [200, 200, 0, 0])
    assert_allclose(result["mx"], [0.05, 0.02, NAN, NAN])
    assert_array_equal(result["exposure"], [205, 202, 0, 0])
    assert (result["status"], result["infant_q"]) == (0, 0.04)


@pytest.mark.parametrize(("births", "q"), [([120, NAN], NAN), ([0, 0], NAN), ([1e-9, 0], NAN), ([3, 4], 1)])
def test_infant_q_needs_every_years_births_and_is_at_most_one(engine, births, q):
    assert_array_equal(rates(engine, births=births)["infant_q"], q)


@pytest.mark.parametrize("dust", [0, 1e-9])
def test_person_years_that_round_to_zero_give_no_rate(engine, dust):
    people = np.array([[100, 50, 50, dust]] * 2)
    result = rates(engine, start=people, end=people)
    assert np.isnan(result["mx"][3]) and result["exposure"][3] == 0
    assert rates(engine, start=np.full((2, 4), dust), end=np.zeros((2, 4)))["status"] == 1


@pytest.mark.parametrize(
    ("rule", "m0", "female", "a0", "a1_4"),
    [
        ("coale-demeny", 0.01, 0, 0.07184, 1.62284),
        ("coale-demeny", 0.01, 1, 0.081, 1.50682),
        ("coale-demeny", 0.107, 0, 0.330, 1.352),
        ("coale-demeny", 0.107, 1, 0.350, 1.361),
        ("coale-demeny", 0.2, 0.5, 0.340, 1.3565),
        ("coale-demeny", NAN, 0, NAN, NAN),
        ("andreev-kingkade", 0.01, 0, 0.1293355, NAN),
        ("andreev-kingkade", 0.023, 0, 0.10330483, NAN),
        ("andreev-kingkade", 0.08307, 0, 0.29915, NAN),
        ("andreev-kingkade", 0.01, 1, 0.1284773, NAN),
        ("andreev-kingkade", 0.01724, 1, 0.1135765436, NAN),
        ("andreev-kingkade", 0.06891, 1, 0.31411, NAN),
        ("andreev-kingkade", 0.02, 0.5, (0.109381 + 0.1242878) / 2, NAN),
    ],
)
def test_each_piece_of_the_rules_for_infants(engine, rule, m0, female, a0, a1_4):
    unused = {"lower": NAN, "deaths": 50, "parent_a0": 0.38, "min_infant_deaths": 10}
    result = run_one(engine, "infant_years_lived", m0=m0, female=female, rule=rule, **unused)
    assert_allclose([result["a0"], result["a1_4"]], [a0, a1_4], rtol=1e-12)


@pytest.mark.parametrize(("deaths", "a0"), [(10, 0.4), (10 - 1e-9, 0.4), (9, 0.38)])
def test_lexis_weighs_the_triangles_or_takes_the_parents(engine, deaths, a0):
    counts = {"m0": NAN, "female": 0, "lower": 8, "deaths": deaths, "parent_a0": 0.38}
    assert run_one(engine, "infant_years_lived", **counts, rule="lexis", min_infant_deaths=10)["a0"] == pytest.approx(
        a0
    )


def test_the_linear_conversion(engine):
    inputs = {"mx": [0.1, 0.05, NAN, 3, NAN], "width": [1, 2, 0, 1, 1], "given_ax": [0.2, NAN, NAN, NAN, NAN]}
    result = run_one(engine, "convert_rates", **inputs, infant_q=NAN, open_group=0, conversion="linear")
    assert_allclose(result["q"], [0.1 / 1.08, 0.1 / 1.05, 0, 1, NAN], rtol=1e-14)
    assert_array_equal(result["ax"], [0.2, 1, 0, 0.5, 0.5])
    given = run_one(engine, "convert_rates", **inputs, infant_q=0.07, open_group=0, conversion="linear")
    assert_array_equal(given["q"], changed(result["q"], {0: 0.07}))


def test_the_exponential_conversion_gives_the_mean_age_at_death_under_a_constant_force(engine):
    mx = np.array([1e-9, 0.00199, 0.00201, 0.3, 4, 0, NAN])
    inputs = {"mx": mx, "width": np.full(7, 5), "given_ax": np.full(7, NAN), "infant_q": NAN}
    result = run_one(engine, "convert_rates", **inputs, open_group=0, conversion="exponential")
    dying, lived = (integrate.quad_vec(lambda t, k=k: t**k * np.exp(-mx[:5] * t), 0, 5)[0] for k in (0, 1))
    assert_allclose(result["q"], [*mx[:5] * dying, 0, NAN], rtol=1e-12)
    assert_allclose(result["ax"], [*lived / dying, 2.5, 2.5], rtol=1e-12)


def close_open(engine, top=100, open_age=130, **changes):
    there = top >= AGE
    counts = {"q": np.where(there, 0.1, NAN), "ax": SINGLE / 2, "deaths": 2.0 * there, "person_years": 10.0 * there}
    return run_one(engine, "close_open", **counts | {"width": SINGLE} | changes, top=top, open_age=open_age)


def test_the_open_group_takes_all_the_counts_from_its_first_age(engine):
    result = close_open(engine, open_age=98, deaths=changed(2.0 * (AGE <= 100), {100: 11}))
    assert (result["status"], result["cut"]) == (0, 98)
    assert_array_equal(result["q"], [0.1] * 98 + [1] * 33)
    assert_array_equal(result["ax"], [0.5] * 98 + [30 / 15] + [0] * 32)


@pytest.mark.parametrize(
    ("changes", "cut"),
    [
        ({}, 100),
        ({"top": 85}, 85),
        ({"open_age": 93, "width": GROUPS}, 90),
        ({"deaths": np.where(AGE <= 92, 1, 1e-9)}, 92),
        ({"person_years": AGE <= 91}, 91),
        ({"q": changed(SINGLE / 10, {88: 1})}, 88),
        ({"q": changed(SINGLE / 10, {65: NAN, 88: 1})}, 65),
    ],
)
def test_the_open_group_starts_as_late_as_the_data_allow(engine, changes, cut):
    result = close_open(engine, **changes)
    assert (result["status"], result["cut"]) == (0, cut)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"top": 60}, 1),
        ({"deaths": AGE < 65}, 1),
        ({"person_years": AGE < 65}, 1),
        ({"q": changed(SINGLE / 10, {64: 1})}, 2),
        ({"q": changed(SINGLE / 10, {3: NAN})}, 2),
    ],
)
def test_the_refusals_of_the_open_group(engine, changes, status):
    assert close_open(engine, **changes)["status"] == status


def close_hmd(engine, top=110, **changes):
    lived = 1000.0 * (top >= AGE)
    counts = {"q": SINGLE / 100, "ax": SINGLE / 4, "deaths": KANNISTO * lived, "person_years": lived, "top": top}
    sexes = {"male_deaths": 101 * SINGLE, "female_deaths": 101 * SINGLE}
    return run_one(engine, "close_hmd", **counts | sexes | HMD | {"conversion": "linear"} | changes)


@pytest.mark.parametrize("conversion", ["linear", "exponential"])
def test_hmd_recovers_a_kannisto_curve_and_ends_with_its_rate(engine, conversion):
    result, m = close_hmd(engine, conversion=conversion), KANNISTO[95:110]
    q = m / (1 + m / 2) if conversion == "linear" else 1 - np.exp(-m)
    ax = np.full(15, 0.5) if conversion == "linear" else 1 / m - (1 - q) / q
    assert_allclose(result["estimate"], [-11, 0.11], rtol=1e-10)
    assert_allclose(result["q"], [*[0.01] * 95, *q, *[1] * 21], rtol=1e-10)
    assert_allclose(result["ax"], [*[0.25] * 95, *ax, 1 / KANNISTO[110], *[0] * 20], rtol=1e-10)


@pytest.mark.parametrize(("top", "last_point"), [(100, 99), (110, 110), (115, 110)])
def test_hmd_solves_the_likelihood_equations_of_its_points(engine, top, last_point):
    lived = changed(1000.0 * (top >= AGE), {87: 0})
    deaths = np.random.default_rng(3).poisson(1000 * KANNISTO) * (top >= AGE)
    a, b = close_hmd(engine, top, deaths=deaths, person_years=lived)["estimate"]
    x = np.setdiff1d(np.arange(80, last_point + 1), [87])
    d, n = (changed(counts, {110: counts[110:].sum()})[x] for counts in (deaths, lived))
    m = special.expit(a + b * (x + 0.5))
    score = (d - n * m) * (1 - m)
    assert_allclose([score.sum(), score @ (x - 95)], 0, atol=1e-7)


@pytest.mark.parametrize(
    ("changes", "cut"),
    [
        ({}, 95),
        ({"male_deaths": changed(101 * SINGLE, {79: 0, 88: 100 + 1e-9})}, 88),
        ({"female_deaths": 0 * SINGLE}, 80),
        ({"top": 90}, 90),
        ({"cut": 97, "female_deaths": 0 * SINGLE}, 97),
        ({"cut": 97, "top": 90}, 90),
    ],
)
def test_hmd_cuts_where_a_sex_has_few_deaths(engine, changes, cut):
    result = close_hmd(engine, **changes)
    assert (result["status"], result["cut"]) == (0, cut)


@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"top": 81}, 1),
        ({"top": 75}, 1),
        ({"deaths": AGE <= 80}, 1),
        ({"q": changed(SINGLE / 100, {94: 1})}, 2),
        ({"q": changed(SINGLE / 100, {5: NAN})}, 2),
        ({"q": changed(SINGLE / 100, {95: NAN, 96: 1})}, 0),
        ({"deaths": (200 - AGE) * (AGE <= 110)}, 3),
        ({"deaths": 100 * (AGE <= 110)}, 3),
        ({"deaths": 1500 * (AGE <= 110)}, 3),
    ],
)
def test_the_refusals_of_hmd(engine, changes, status):
    assert close_hmd(engine, **changes)["status"] == status


def from_age(first, values):
    return np.pad(np.array(values, dtype=float), (first, 131 - first - len(values)))


def test_rates_that_are_all_one_have_no_kannisto_curve(engine):
    counts = from_age(90, [2, 0, 1])
    assert close_hmd(engine, 100, deaths=counts, person_years=counts, fit_from=90)["status"] == 3


def test_the_fit_does_not_leap_over_the_maximum_of_a_tiny_area(engine):
    deaths = from_age(93, [1, 1, 1, 0, 0, 0, 1])
    lived = from_age(90, [4.5, 4, 3.5, 1.5, 3, 0.5, 1, 1, 0.5, 0.5, 0.5])
    result = close_hmd(engine, 130, deaths=deaths, person_years=lived, fit_from=90)
    assert result["status"] == 0
    m = special.expit(result["estimate"] @ [SINGLE, AGE + 0.5])
    score = (deaths - lived * m) * (1 - m)
    assert_allclose([score.sum(), score @ (AGE - 95)], 0, atol=1e-9)


def test_a_table_with_a_group_and_an_open_end(engine):
    columns = {"q": [0.1, 0.5, 0, 1, 1], "ax": [0.2, 0.8, 0, 4, 0], "width": [1, 2, 0, 1, 1]}
    result = run_one(engine, "interval_table", **columns, radix=1000, **UNROUNDED)
    assert_allclose(result["lx"], [1000, 900, 450, 450, 0])
    assert_allclose(result["dx"], [100, 450, 0, 450, 0])
    assert_allclose(result["Lx"], [920, 1260, 0, 1800, 0])
    assert_allclose(result["Tx"], [3980, 3060, 1800, 1800, 0])
    assert_allclose(result["ex"], [3.98, 3.4, 4, 4, 0])


def test_a_tiny_q_keeps_the_digits_of_its_deaths(engine):
    result = run_one(engine, "interval_table", q=[1e-9, 1], ax=[0.5, 1], width=[1, 1], radix=1e5, **UNROUNDED)
    assert_allclose(result["dx"][0], 1e-4, rtol=1e-13)


def test_rounding_takes_halves_up_and_feeds_the_next_age(engine):
    columns = {"q": [0.145, 0.5, 0.99, 1], "ax": [0.5, 0.5, 0.5, 3], "width": [1] * 4}
    result = run_one(engine, "interval_table", **columns, radix=100, q_decimals=2, l_decimals=0)
    assert_array_equal(result["qx"], [0.15, 0.5, 0.99, 1])
    assert_array_equal(result["lx"], [100, 85, 43, 0])
    assert_array_equal(result["dx"], [15, 42, 43, 0])
    assert_allclose(result["ex"], [1.78, 85.5 / 85, 0.5, 3])


def test_the_rates_of_a_table_and_the_years_lived_in_its_groups(engine):
    dx = changed(0 * SINGLE, {0: 10, 1: 3, 4: 1, 100: 2, 110: 2})
    ax, lived = changed(SINGLE / 2, {0: 0.1, 110: 1.5}), 50.0 * (AGE <= 110)
    result = run_one(engine, "table_rates", lx=lived, dx=dx, Lx=lived, Tx=lived)
    assert_allclose(result["mx"], [*dx[:111] / 50, *[NAN] * 20])
    result = run_one(engine, "abridge_table", lx=lived, dx=dx, Lx=lived, ax=ax)
    assert_allclose(result["ax"], [0.1, (3 * 0.5 + 3.5) / 4, *[NAN] * 19, (0.5 + 11.5) / 2])


def test_an_abridged_group_that_nobody_reaches_has_a_q_of_one_and_zero_else(engine):
    lx, dx = 100.0 * (AGE <= 90), 100.0 * (AGE == 90)
    result = run_one(engine, "abridge_table", lx=lx, dx=dx, Lx=changed(lx, {90: 400}), ax=SINGLE / 2)
    last = slice(ABRIDGED_AGES.index(90), None)
    assert result["status"] == 0
    assert_array_equal(result["qx"][last], [1, 1, 1])
    for name, value in {"lx": 100, "dx": 100, "Lx": 400, "Tx": 400, "ex": 4, "mx": 0.25}.items():
        assert_array_equal(result[name][last], [value, 0, 0])


def chiang(engine, **changes):
    table = {"q": [0.1, 0.5, 0, 1, 1], "ax": [0.2, 0.8, 0, 4, 0], "width": [1, 2, 0, 1, 1]}
    table |= {"lx": [1000, 900, 450, 450, 0], "ex": [3.98, 3.4, 4, 4, 0]}
    counts = {"deaths": [9, 25, 0, 16, 7], "exposure": [NAN] * 5, "dispersion": 1}
    return run_one(engine, "chiang_limits", **table | counts | {"level": 0.95, "z": NAN, "open_group": 1} | changes)


@pytest.mark.parametrize(
    ("changes", "var_q0", "var_q1", "var_open"),
    [
        ({}, 0.001, 0.005, 1),
        ({"open_group": 0}, 0.001, 0.005, 0),
        ({"dispersion": 2}, 0.002, 0.01, 2),
        ({"deaths": [1e-9, 25, 0, 0, 7]}, 0, 0.005, 0),
        ({"exposure": [0, 100, NAN, NAN, NAN]}, 0, 0.0025, 1),
    ],
)
def test_chiangs_variance(engine, changes, var_q0, var_q1, var_open):
    at_1 = 5.2**2 * var_q1 + 0.5**2 * var_open
    variance = [4.2**2 * var_q0 + 0.9**2 * at_1, at_1, var_open, var_open, 0]
    assert_allclose(chiang(engine, **changes)["standard_error"] ** 2, variance, rtol=1e-12)


@pytest.mark.parametrize(
    ("changes", "lower", "upper"),
    [({}, 2.040036015, 5.959963985), ({"level": 0.9}, 2.355146373, 5.644853627), ({"z": 5}, 0, 9)],
)
def test_chiangs_limits(engine, changes, lower, upper):
    result = chiang(engine, **changes)
    assert_allclose([result["lower"][3], result["upper"][3]], [lower, upper], rtol=1e-9)


def awkward_counts(seed, width, count=150):
    """Two years in areas from a hamlet to a nation, with open groups at all ages, and holes."""
    random = np.random.default_rng(seed)
    top = random.choice([60, 75, 85, 90, 100, 100, 105, 110, 110, 115, 130], count)
    force = special.expit(-10.5 + 0.1 * AGE + random.normal(0, 0.4, (count, 1))) + 0.03 * (AGE == 0)
    expected = np.geomspace(3, 1e5, count)[:, None] * np.exp(-force.cumsum(axis=1)) * (top[:, None] >= AGE)
    expected *= random.random(expected.shape) > 0.003
    expected[::25, 20:25] = 0
    start, end = random.poisson(expected[:, None], (2, count, 2, 131)).astype(float)
    deaths = random.poisson((expected * force)[:, None], start.shape) * random.choice([1, 1.037], (count, 1, 1))
    births = np.where(random.random((count, 2)) < 0.5, NAN, start[:, :, 0])
    return {"deaths": deaths, "start": start, "end": end, "births": births, "width": np.tile(width, (count, 1))}, top


def done(result, *more):
    """Keeps the series that were not refused."""
    return [{name: values[result["status"] == 0] for name, values in each.items()} for each in (result, *more)]


@pytest.mark.parametrize(
    ("closure", "width", "rule", "conversion", "rounding"),
    [
        ("open", SINGLE, "lexis", "linear", {"q_decimals": 6, "l_decimals": 0}),
        ("open", GROUPS, "coale-demeny", "exponential", UNROUNDED),
        ("hmd", SINGLE, "andreev-kingkade", "linear", UNROUNDED),
        ("hmd", SINGLE, "andreev-kingkade", "exponential", {"q_decimals": 5, "l_decimals": 1}),
    ],
)
def test_the_engines_agree_along_the_chain_on_awkward_series(r_engine, closure, width, rule, conversion, rounding):
    counts, top = awkward_counts(len(closure + conversion), width)
    width, count = counts["width"], len(top)
    found = run_both(r_engine, "central_rates", **counts)
    infants = {"m0": found["mx"][:, 0], "deaths": found["deaths"][:, 0], "lower": found["deaths"][:, 0] // 1.2}
    infants |= {"female": np.arange(count) % 3 / 2, "parent_a0": np.full(count, 0.38)}
    lived = run_both(r_engine, "infant_years_lived", **infants, rule=rule, min_infant_deaths=10)
    given = {"given_ax": np.column_stack([lived["a0"], lived["a1_4"], np.full((count, 129), NAN)]), "width": width}
    rates = {"mx": found["mx"], "infant_q": found["infant_q"], "open_group": np.zeros(count)}
    crude = run_both(r_engine, "convert_rates", **rates, **given, conversion=conversion)
    unclosed = {"q": crude["q"], "ax": crude["ax"], "top": top} | {
        key: found[key] for key in ("deaths", "person_years")
    }
    if closure == "open":
        closed = run_both(r_engine, "close_open", **unclosed, width=width, open_age=105)
    else:
        sexes = {"male_deaths": counts["deaths"][:, 0], "female_deaths": counts["deaths"][:, 1]}
        closed = run_both(r_engine, "close_hmd", **unclosed, **sexes, **HMD, conversion=conversion)
    assert {0, 1, 2} <= set(closed["status"]) <= {0, 1, 2, 3}
    assert (closed["status"] == 0).sum() > count / 4

    closed, found, given = done(closed, found, given)
    shape = {"ax": closed["ax"], "width": given["width"]}
    table = run_both(r_engine, "interval_table", q=closed["q"], **shape, radix=1e5, **rounding)
    graduated = (np.arange(len(closed["q"]))[:, None] % 2 == 0) & (closed["cut"][:, None] > AGE)
    spread = {"exposure": np.where(graduated, found["exposure"], NAN), "dispersion": np.full(len(graduated), 1.1)}
    spread |= {"deaths": found["deaths"], "level": 0.9, "z": NAN, "open_group": 1}
    for result in (
        table,
        run_both(r_engine, "table_rates", **{name: table[name] for name in ("lx", "dx", "Lx", "Tx")}),
        run_both(r_engine, "abridge_table", lx=table["lx"], dx=table["dx"], Lx=table["Lx"], ax=closed["ax"]),
        run_both(r_engine, "chiang_limits", q=table["qx"], lx=table["lx"], ex=table["ex"], **shape, **spread),
    ):
        assert not result["status"].any()
