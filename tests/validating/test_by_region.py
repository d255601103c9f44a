"""One file a region, with the region in its name."""

import pytest

import pyrlt
from pyrlt.data.regions import Region, Regions
from pyrlt.errors import InputError
from pyrlt.reading.recipe import Recipe
from pyrlt.validating import agreement as why
from pyrlt.validating.file_names import regions_named
from pyrlt.validating.placing import Selection

NAMES = {"VA": "Virginia", "WV": "West Virginia", "NY": "New York", "IN": "Indiana", "LT": "Lithuania"}
NAMES |= {"PT1": "Continente", "PT11": "Norte", "01": "Évora", "02": "Lagoa", "03": "Lagoa", "MV": "Male"}
KNOWN = Regions([Region("US", "America", 0, None), *(Region(code, name, 1, "US") for code, name in NAMES.items())])
OPTIONS = {"engine": "python", "sex": "total", "method": "crude"}


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("le_New_York_2018.csv", "NY"),
        ("newyork.csv.gz", "NY"),
        ("EVORA.xlsx", "01"),
        ("Virginia.csv West-Virginia.csv", "VA WV"),
        ("PT1.csv PT11.csv PT111.csv PT1_1.csv", "PT1 PT11 - PT1"),
        ("Virginia_in_2018.csv", "VA"),
        ("America_Norte.csv America.csv America_Nrte.csv", "PT11 US -"),
        ("Norte_men.csv Norte_women.csv", "PT11 PT11"),
        ("Norte/le.csv Indiana/le.csv", "PT11 IN"),
        ("lt_va.csv lt_LT.csv lt_XX.csv lt_1.csv", "VA LT - 01"),
        ("lt_2018.csv", "-"),
        ("table_1.csv", "-"),
        ("lt_male.csv lt_female.csv", "- -"),
        ("Lagoa.csv", "02/03"),
        ("Norte_Indiana.csv", "PT11/IN"),
    ],
)
def test_the_region_in_a_name(names, expected):
    found = regions_named(names.split(), Selection(KNOWN), Recipe())
    assert ["/".join(code for one in own for code in one.codes) or "-" for own in found] == expected.split()


@pytest.fixture(scope="module")
def data(_small):
    return pyrlt.load(_small)


@pytest.fixture(scope="module")
def ours(data):
    return pyrlt.life_tables(data, **OPTIONS).life_expectancy


@pytest.fixture
def files(data, ours, tmp_path):
    paths = {code: tmp_path / f"le_{data.hierarchy[code].name}_2018.csv" for code in ours["region"]}
    for code, path in paths.items():
        ours.loc[ours["region"] == code, ["e0", "e65"]].to_csv(path, index=False)
    return paths


@pytest.mark.parametrize("pattern", ["", "le_*.csv"])
def test_a_folder_or_a_pattern_is_one_run(data, files, tmp_path, pattern):
    (tmp_path / "notes.md").write_text("No table.")
    result = pyrlt.validate(data, against=tmp_path / pattern, out=tmp_path / "out", **OPTIONS)
    assert len(list(tmp_path.glob("out/*.recipe.toml"))) == 1
    assert result.outcome == "passed"
    assert set(result.against["region"]) == set(files)
    assert sum("as the region in its name" in line for line in result.findings) == 1


@pytest.mark.slow
def test_a_region_with_no_file_is_absent_unless_it_is_not_asked_for(data, files, tmp_path):
    first, *_, last = files
    files[last].unlink()
    result = pyrlt.validate(data, against=tmp_path, **OPTIONS)
    assert result.unmatched.query("not ok")[["region", "reason"]].to_numpy().tolist() == [[last, why.ABSENT]]
    assert pyrlt.validate(data, against=tmp_path, region=first, **OPTIONS).outcome == "passed"


@pytest.mark.slow
def test_an_unknown_name_is_not_taken_for_the_runs_own_region(data, files, tmp_path):
    *_, last = files
    odd = tmp_path / "le_Nowhere_2018.csv"
    odd.write_bytes(files[last].read_bytes())
    with pytest.raises(InputError, match=r"le_Nowhere_2018\.csv has no column 'region'"):
        pyrlt.validate(data, against=[files[last], odd], region=last, **OPTIONS)
    alone = pyrlt.validate(data, against=odd, region=last, **OPTIONS)
    assert alone.notes["message"].str.contains("it names no region").any()
    files[last].unlink()
    assert pyrlt.validate(data, against=tmp_path, labels={"Nowhere": last}, **OPTIONS).passed


@pytest.mark.slow
def test_an_ambiguous_name_is_refused_with_a_remedy_that_works(data, files, tmp_path):
    *_, one, other = files
    stem = f"{data.hierarchy[one].name} or {data.hierarchy[other].name}"
    files[one].rename(tmp_path / f"{stem}.csv")
    with pytest.raises(InputError, match="may stand for any of the regions"):
        pyrlt.validate(data, against=tmp_path, **OPTIONS)
    assert pyrlt.validate(data, against=tmp_path, labels={stem: one}, **OPTIONS).passed


@pytest.mark.slow
def test_each_file_must_still_prove_something(data, ours, files, tmp_path):
    *_, last = files
    rows = ours.loc[ours["region"] == last, ["sex", "e0", "e65"]]
    rows.to_csv(files[last], index=False, float_format="%.0f")
    with pytest.raises(InputError, match=f"{files[last].name} has too few digits"):
        pyrlt.validate(data, against=tmp_path, **OPTIONS)


def test_a_pattern_that_fits_nothing_is_refused(data, tmp_path):
    with pytest.raises(InputError, match="gives no file of tables"):
        pyrlt.validate(data, against=tmp_path / "*.csv", **OPTIONS)


def test_a_projection_may_come_as_a_file_a_region(exampleland, tmp_path):
    options = {"to": 2026, "only": "fertility", "engine": "python"}
    options["settings"] = {"preset": "ine", "fertility.first_year": 2024}
    for code, rows in pyrlt.project(exampleland, **options).fertility.groupby("region", observed=True):
        rows.drop(columns="region").to_csv(tmp_path / f"rates_{code}.csv", index=False)
    result = pyrlt.validate(exampleland, against=tmp_path, **options)
    assert result.outcome == "passed"
    assert result.against["region"].nunique() > 1
