"""Tables from central rates, against figures worked out here from the counts."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt

AGE = np.arange(106)
LABELS = [*map(str, AGE[:-1]), "105+"]
M = {"male": 2e-4 + 1 / (1 + np.exp(10.2 - 0.098 * AGE)), "female": 1e-4 + 1 / (1 + np.exp(11.8 - 0.112 * AGE))}
PEOPLE = {sex: 5e4 * np.exp(-np.cumsum(m)) for sex, m in M.items()}
YEARS = [2018, 2019, 2020]


def table(name, time, labels, values, last=105):
    """The same counts in each year, with everyone from the age `last` in one group."""
    ages = [*LABELS[:last], f"{last}+"]
    return pd.concat(
        pd.DataFrame({"sex": sex, time: label, "age": ages, name: np.append(v[:last], v[last:].sum())})
        for label in labels
        for sex, v in values.items()
    ).reset_index(drop=True)


def counts(source="exposure", last=105):
    frames = {"deaths": table("deaths", "year", YEARS, {sex: M[sex] * PEOPLE[sex] for sex in M}, last)}
    dates = {"mid-year": [f"{y}-06-30" for y in YEARS], "1-january": [f"{y}-01-01" for y in (*YEARS, 2021)]}
    if source == "exposure":
        return frames | {"exposure": table("exposure", "year", YEARS, PEOPLE, last)}
    return frames | {"population": table("population", "date", dates[source], PEOPLE, last)}


def run(data, preset="ons", period="2018-2020", **settings):
    options = {name: settings.pop(name, usual) for name, usual in (("sex", "male"), ("method", None))}
    return pyrlt.life_tables(data, period, preset=preset, engine="python", settings=settings, **options)


def kinds(result, level):
    return set(result.notes.query("level == @level")["kind"])


@pytest.mark.parametrize("source", ["exposure", "mid-year", "1-january"])
def test_the_table_of_ons_by_hand(source):
    result, m = run(counts(source)), M["male"]
    found, ax = result.life_tables, np.r_[0.1, np.full(104, 0.5), 1 / m[-1]]
    q = np.append((m / (1 + (1 - ax) * m))[:-1], 1)
    alive = 1e5 * np.cumprod(np.append(1, 1 - q))
    lived = alive[1:] - np.diff(alive) * ax
    assert_allclose(found[["mx", "ax", "qx", "lx", "Lx"]].T, [m, ax, q, alive[:-1], lived])
    assert_allclose(found[["person_years", "deaths"]].T, [3 * PEOPLE["male"], 3 * PEOPLE["male"] * m])
    assert_allclose(found["exposure"][:100], (3 * PEOPLE["male"] * (1 + m / 2))[:100])
    assert result.life_expectancy[["basis", "closure", "omega"]].iloc[0].tolist() == ["central", "open", 105]
    assert not kinds(result, "warning") | kinds(result, "completion")

    lost = alive[:-2] * (1 - ax[:-1] + found["ex"][1:].to_numpy())
    terms = np.append(lost**2 * (q**2 * (1 - q))[:-1], (alive[-2] / m[-1]) ** 2) / found["deaths"].to_numpy()
    assert_allclose(found["ex_se"], np.sqrt(np.cumsum(terms[::-1])[::-1]) / alive[:-1])
    assert_allclose(result.life_expectancy[["e0_lower", "e65_lower"]].iloc[0], found["ex_lower"][[0, 65]])
    assert_allclose(result.abridged["ex_upper"], found["ex_upper"][result.abridged["first_age"]])
    assert result.abridged["ax"][1] == pytest.approx(np.average(np.arange(4) + 0.5, weights=found["dx"][1:5]))


def test_person_years_come_from_the_best_table_or_the_one_named():
    data = counts("1-january") | counts("exposure")
    data["population"].loc[data["population"]["date"] == "2021-01-01", "population"] *= 1.1
    accepted = {"screening.accept": "deaths-by-age"}  # the made-up infants hardly die
    assert_allclose(run(data, **accepted).life_tables["mx"], M["male"])
    named = run(data, central={"person_years": "1-january"}, **accepted)
    assert_allclose(named.life_tables["mx"], M["male"] * 3 / 3.05)


def test_a_table_stays_in_its_groups_and_needs_no_completion():
    edges = [0, 1, *range(5, 91, 5)]
    labels = ["0", *(f"{a}-{b - 1}" for a, b in pairwise(edges[1:])), "90+"]
    lived, died = (np.add.reduceat(PEOPLE["female"] * factor, edges) for factor in (1, M["female"]))
    keys = {"sex": "female", "year": 2020, "age": labels}
    data = {"deaths": pd.DataFrame(keys | {"deaths": died}), "exposure": pd.DataFrame(keys | {"exposure": lived})}
    result = run(data, "chiang", "2020", sex="female", strict=True, central={"a0": "coale-demeny"})
    m, width = died / lived, np.diff(edges)
    ax = np.r_[0.053 + 2.8 * m[0], 1.522 - 1.518 * m[0], width[2:] / 2, 1 / m[-1]]
    q = np.append(width * m[:-1] / (1 + (width - ax[:-1]) * m[:-1]), 1)
    assert result.abridged["age"].tolist() == labels
    assert_allclose(result.abridged[["mx", "ax", "qx", "deaths"]].T, [m, ax, q, died])
    assert_allclose(result.abridged["Lx"], result.abridged["dx"] / m)
    assert result.life_expectancy["e65"].item() == result.abridged.set_index("age")["ex"]["65-69"]
    assert result.life_tables.empty


def test_the_exponential_conversion_births_and_rounding():
    data = counts() | {"births": pd.DataFrame({"sex": "male", "year": YEARS, "births": [4e4, 5e4, 7e4]})}
    conventions = {"conversion": "exponential", "a0": "conversion", "q0": "births"}
    found, m = run(data, central=conventions).life_tables, M["male"]
    assert_allclose(found["qx"][:-1], np.append(found["deaths"][0] / 16e4, 1 - np.exp(-m[1:-1])))
    assert_allclose((found["dx"] / found["Lx"])[1:], m[1:])
    assert found["mx"][0] == pytest.approx(m[0])
    rounded = run(data, central=conventions, tables={"q_decimals": 5, "l_decimals": 0}).life_tables
    assert_allclose(rounded["qx"], found["qx"].round(5), rtol=1e-12)
    assert rounded["lx"][1:].tolist() == np.floor(rounded["lx"] * (1 - rounded["qx"]) + 0.5)[:-1].tolist()
    with pytest.raises(pyrlt.InputError, match="needs the births of"):
        run(counts(), central=conventions)


@pytest.mark.parametrize(("rule", "factor"), [("spread", 1.01), ("leave-out", 1)])
def test_deaths_of_unknown_age(rule, factor):
    data, known = counts(), (M["male"] * PEOPLE["male"]).sum()
    unknown = pd.DataFrame({"sex": "male", "year": YEARS, "age": "unknown", "deaths": known / 100})
    result = run(data | {"deaths": pd.concat([data["deaths"], unknown])}, central={"unknown_age": rule})
    assert_allclose(result.life_tables["mx"], M["male"] * factor)
    assert kinds(result, "completion") == {"unknown-age"}


def test_a0_from_the_lexis_triangles(small):
    infants = small["deaths"].query("region == 'X' and sex == 'male' and age == '0' and year == 2024")
    upper = infants.query("cohort == 2023")["deaths"].sum() / infants["deaths"].sum()
    settings = {"central.a0": "lexis", "crude.min_infant_deaths": 1, "tables.regions": "X"}
    assert run(small, period="2024", **settings).life_expectancy["a0"].item() == pytest.approx((1 + upper) / 3)


def test_an_open_group_from_a_chosen_age_or_as_far_as_the_data_go():
    result = run(counts(), closure={"open_age": 87})
    assert result.life_tables["ex"].iloc[-1] == pytest.approx(
        1 / np.average(M["male"][87:], weights=PEOPLE["male"][87:])
    )
    assert (len(result.life_tables), result.abridged["age"].iloc[-1]) == (88, "85+")
    short = run(counts(last=87), "chiang")
    assert short.life_expectancy["omega"].item() == 85
    assert kinds(short, "warning") == {"open-group-lowered"}


def test_a_population_with_no_open_group_is_refused_and_the_remedy_works():
    data = counts(last=90)
    with pytest.raises(pyrlt.InputError, match=r"write its last age as one, such as 90\+"):
        run(data | {"exposure": data["exposure"].replace({"age": {"90+": "90"}})})
    assert run(data).life_expectancy["omega"].item() == 90


def test_the_cut_of_hmd_is_the_same_for_both_sexes():
    result = run(counts(), "hmd", "2020", sex=None)
    few = np.minimum(*(M[sex] * PEOPLE[sex] for sex in M)) <= 100
    data = {name: frame.assign(**{name: frame[name] / 10}) for name, frame in counts().items()}
    fewer = np.minimum(*(M[sex] * PEOPLE[sex] for sex in M)) <= 1000
    assert set(result.life_expectancy["cut_age"]) == {min(AGE[few & (AGE >= 80)][0], 95)}
    assert set(run(data, "hmd", "2020", sex=None).life_expectancy["cut_age"]) == {AGE[fewer & (AGE >= 80)][0]}
    men = result.life_tables.query("sex == 'male'")
    assert_allclose(men["mx"][95:], 1 / (1 + np.exp(10.2 - 0.098 * np.arange(95, 111))), rtol=5e-3)
    assert men["deaths"][105:].isna().all()


@pytest.mark.parametrize(("preset", "closure"), [("ons", "open"), ("chiang", "open"), ("hmd", "hmd"), ("hmd", "ine")])
@pytest.mark.parametrize("method", ["lgm", "brass", "topals"])
@pytest.mark.slow
def test_the_graduations_stay_near_the_crude_table(small, preset, closure, method):
    settings = {"tables.regions": "X11", "closure.method": closure, "period": "2022-2024"}
    crude = run(small, preset, method="crude", **settings)
    graduated = run(small, preset, method=method, **settings, **({} if method == "topals" else {"lgm.order": [2, 4]}))
    found, table = graduated.life_expectancy.iloc[0], graduated.life_tables
    assert found["e0"] == pytest.approx(crude.life_expectancy["e0"].item(), abs=0.3)
    assert found["e0_se"] == pytest.approx(crude.life_expectancy["e0_se"].item(), rel=0.25)
    assert table["qx"][:65].tolist() == table["fitted_qx"][:65].tolist()
    assert_allclose(table["mx"][1:65], (table["dx"] / table["Lx"])[1:65])
    assert method != "lgm" or table["qx"][0] == table["crude_qx"][0]
    assert ("abridged-later" in kinds(graduated, "info")) == (preset == "chiang")


@pytest.mark.parametrize(("source", "period"), [("exposure", "2018-2020"), ("mid-year", None), ("1-january", "2020")])
def test_data_without_cohorts_are_told_which_preset_will_do(source, period):
    with pytest.raises(pyrlt.InputError, match=r'"tables\.basis": "central".*preset="ons", chiang or hmd'):
        run(counts(source), "ine", period)
    expected = run(counts(), "hmd", "2020").life_expectancy["e0"].item()
    assert run(counts(source), "ine", period, tables={"basis": "central"}).life_expectancy["basis"].item() == "central"
    international = run(counts(source), "international", period)
    assert international.life_expectancy["e0"].item() == pytest.approx(expected, abs=0.01)
    assert "central-rates" in kinds(international, "info")


@pytest.mark.parametrize("preset", ["international", "hmd"])
def test_data_that_end_at_80_get_a_table(preset):
    whole, short = (run(counts("1-january", last), preset) for last in (105, 80))
    assert short.life_expectancy["e0"].item() == pytest.approx(whole.life_expectancy["e0"].item(), abs=0.05)
    assert not kinds(short, "warning")


@pytest.mark.parametrize("preset", ["ons", "chiang", "hmd"])
def test_a_comparison_adds_up_over_the_tables_own_intervals(preset):
    chosen = {"preset": preset, "engine": "python"}
    result = pyrlt.compare(counts(), "2020", sex=["male", "female"], **chosen)
    parts = result.decomposition.query("indicator == 'e0'")
    assert parts["total"].sum() == pytest.approx(np.diff(result.life_expectancy["e0"]).item())
    tables = pyrlt.life_tables(counts(), "2020", **chosen)
    rows = tables.abridged if preset == "chiang" else tables.life_tables
    men, women = (rows[rows["sex"] == sex].reset_index() for sex in M)
    assert_allclose(parts["direct"], men["lx"] * (women["Lx"] / women["lx"] - men["Lx"] / men["lx"]) / 1e5, atol=1e-12)


def test_each_series_takes_its_own_closure(small):
    closure = {"method": "ine", "regions": {"X1": {"method": "kannisto"}}, "sexes": {"male": {"omega": 112}}}
    settings = {"closure": closure, "tables.regions": ["X", "X1"], "method": "crude", "sex": None}
    result = run(small, "ine", "2022-2024", **settings)
    assert result.life_expectancy["omega"].tolist() == [112, 115, 115, 120, 120, 120]
    for sex, first, omega in (("male", 70, 112), ("female", 70, 115), ("total", 73, 115)):
        found = result.life_tables.query(f"region == 'X' and sex == '{sex}'").set_index("age")
        w = (omega - np.arange(omega + 1.0)) ** 2
        c = w[first:100] @ np.log(found["crude_qx"][first:100]) / (w[first:100] ** 2).sum()
        assert_allclose(found["qx"][90:], np.exp(c * w[90:]))
    assert "old-age-deaths" not in kinds(result, "warning")
    with pytest.raises(pyrlt.InputError, match=r"closure\.regions: the region 'Y' is unknown"):
        run(small, "ine", "2022-2024", closure={"regions": {"Y": {"omega": 112}}})
