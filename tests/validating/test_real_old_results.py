"""The files of real offices and programs, read as they are."""

import pytest

import pyrlt
from pyrlt.validating import agreement as why

PT = {"region": "PT", "engine": "python"}
SEXES = {"sex": ["male", "female"]}
OF_KNOWN_AGE = {"central.unknown_age": "leave-out"}
COALE_DEMENY = OF_KNOWN_AGE | {"central.a0": "coale-demeny", "closure.open_age": 100}


@pytest.fixture(scope="module")
def portugal(shared):
    return pyrlt.load(shared / "portugal")


@pytest.fixture(scope="module")
def cases(shared):
    if not (shared.parent / "cases").is_dir():
        pytest.skip("needs ../shared/cases")
    return shared.parent / "cases"


def test_public_health_scotland(shared, portugal):
    settings = OF_KNOWN_AGE | {"intervals.open_group": False, "intervals.z": 1.96}
    old = shared / "peer-results/chiang_scotland.csv"
    result = pyrlt.validate(portugal, against=old, preset="chiang", settings=settings, **PT, **SEXES)
    assert result.outcome == "passed" and len(result.against) == 40 * 9


def test_demography(shared, portugal):
    old = shared / "peer-results/demography_lt.csv"
    result = pyrlt.validate(
        portugal, against=old, preset="ons", settings=COALE_DEMENY, ignore=["rx", "nx"], **PT, **SEXES
    )
    assert result.outcome == "passed" and len(result.against) == 202 * 8 - 2
    assert pyrlt.validate(rates=old, labels={"100": "100+"}, ignore=["rx", "nx"], engine="python").passed


def test_mortalitylaws_passes_only_with_its_two_quirks_accepted(shared, portugal):
    def accepted(quantities, ages, effect):
        terms = {"quantities": quantities, "ages": ages, "max_effect_on_e0": effect}
        return terms | {"reason": "A quirk of the old program", "approver": "Head of unit"}

    def validate(**differences):
        settings = COALE_DEMENY | {"central.conversion": "exponential", "accepted_differences": differences}
        old = shared / "peer-results/mortalitylaws.csv"
        return pyrlt.validate(portugal, against=old, preset="ons", settings=settings, **PT, **SEXES)

    first, rest = accepted(["ax", "Lx"], 1, 0.0001), accepted(["Tx", "ex"], "0+", 0.05)
    result = validate(first=first, open=accepted(["ax", "Lx"], "100+", 0.05), rest=rest)
    assert result.outcome == "passed with accepted differences"
    e0 = result.against.query("quantity == 'ex' and age == '0'")["difference"].abs().max()
    assert result.record["accepted_differences"][1]["effect_on_e0"] == pytest.approx(e0, abs=0.0001)
    assert not validate(first=first, open=accepted(["ax", "Lx"], "100+", 0.04), rest=rest).passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "figures"),
    [
        ("portal_qx.xls", {"scale": 0.001, "period": "2016-2018"}, 3 * 101),
        ("portal_2017_2019.xls", {"scale": 0.001}, 6 * 101),
        ("release_2018_2020.xlsx", {}, 3 * 6 * 101),
    ],
)
def test_ines_workbooks(shared, portugal, name, options, figures):
    result = pyrlt.validate(portugal, against=shared / "ine-tables/original" / name, preset="ine", **options, **PT)
    assert len(result.against) == figures
    assert not result.unmatched["reason"].isin(why.UNMATCHED).any()
    middle = result.against[result.against["age"].astype(int).between(50, 70)]
    assert (middle["new"] / middle["old"] - 1).abs().max() < 0.02


@pytest.mark.slow
def test_onss_workbook(shared):
    old = shared / "england-wales/published/national_life_tables.xls"
    result = pyrlt.validate(shared / "england-wales", "2010-2012", against=old, preset="ons", engine="python", **SEXES)
    assert len(result.against) == 2 * 5 * 101 and not result.unmatched["reason"].isin(why.UNMATCHED).any()
    assert result.against.query("quantity == 'mx' and age in ('40', '60', '80')")["ok"].tolist() == [True] * 6


def test_the_cases_of_old_results(portugal, cases):
    def validate(name, **options):
        return pyrlt.validate(portugal, against=cases / "old-results" / name, preset="ine-2013", **PT | options)

    assert validate("m_and_f.csv", **SEXES).passed and validate("portuguese.csv", **SEXES).passed
    with pytest.raises(pyrlt.InputError, match="1990"):
        validate("year.csv")
    by_name = validate("region_names.csv", region=["PT", "PT11", "PT15"], sex="male").against
    assert by_name.set_index("region")["ok"].to_dict() == {"PT": True, "PT11": False, "PT15": False}


def test_the_case_of_thousands(cases):
    folder = cases / "against-thousands"
    options = {"region": "X", "preset": "ine-2013", "engine": "python", "against": folder / "old_lx.csv"}
    with pytest.raises(pyrlt.InputError, match=r"'100.000' is ambiguous.*input.decimal"):
        pyrlt.validate(folder / "data", **options)
    assert pyrlt.validate(folder / "data", settings={"input.decimal": "comma"}, allow_partial=True, **options).passed


def test_the_case_of_a_published_workbook(cases):
    folder = cases / "against-published-workbook"
    notes = pyrlt.validate(folder / "data", against=folder / "notes.xlsx", engine="python", allow_partial=True)
    assert notes.passed and len(notes.against) == 10 and "sheet 'Method'" in notes.gaps[0]
    sexes = pyrlt.validate(folder / "data", against=folder / "sexes.xlsx", engine="python")
    assert sexes.against.query("sex == 'male' and quantity == 'qx'")["ok"].tolist() == [True] * 10
    assert set(sexes.unmatched.query("only_in == 'old' and sex != ''")["sex"]) == {"female"}  # the data have only men
