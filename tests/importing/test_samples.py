"""Files as offices publish them: each is imported with its own figures, or refused with its cause."""

import json

import pandas as pd
import pytest

import pyrlt

pytestmark = pytest.mark.slow

REFUSED = {
    "eurostat/demo_r_d2jan_1_Data.csv": "without their codes. Give codes=",
    "eurostat/demo_r_magec_1_Data.csv": "without their codes. Give codes=",
    "eurostat/demo_r_minf_PT.tsv": "infant mortality alone",
    "ine/census2011_Q1.01.csv": "no counts by age",
    "ine/census2011_Q1.03.csv": "it has no ages",
    "ine/deaths_2019_nuts2.csv": "does not say what it counts.*table=",
    "ine/population_2018_2019_nuts2.csv": "does not say what it counts.*table=",
    "jsonstat/galicia_population.json": "on which day.*population_date=",
    "jsonstat/scb_deaths_norrbotten.json": "only 'cirkulationsorganens sjukdomar'.*select=",
    "pordata/PORDATA_2019_Estimativas-a-31-12.csv": "it has no ages",
    "pordata/PORDATA_2019_Estimativas-a-31-12.xlsx": "it has no ages",
    "pordata/PORDATA_2020_Estimativas-a-31-12.xlsx": "it has no ages",
    "pordata/emigrantes_temporarios.csv": "Choose one with select=",
    "px/ine_soria_population.px": "no year.*fill=..year",
}
# The table, one series, one of its ages with its count, and the series' total: all as they stand in the file.
IMPORTED = {
    "eurostat/demo_r_births_PT.tsv": ("births", ("PT300", "total", "2019"), None, 1891, 1891),
    "eurostat/demo_r_fagec_PT.tsv": ("births_by_age", ("PT", "1990"), "15", 334, 116321),
    "eurostat/estat_migr_imm8_PT.tsv": ("immigration", ("PT", "female", "2008"), "1", 191, 17334),
    "eurostat/migr_emi2_PT.tsv": ("emigration", ("PT", "total", "2015"), "0", 79, 13571 + 26806),
    "eurostat-other/demo_pjan_ES_sdmx.csv": ("population", ("ES", "female", "2002-01-01"), "0", 201047, 20919754),
    "eurostat-other/demo_r_pjangroup_old.tsv": ("population", ("FR", "female", "2012-01-01"), "85+", 1228267, 33671600),
    "eurostat-other/estat_migr_imm8_new.tsv": ("immigration", ("SE", "female", "2022"), "30", 1641, 48871),
    "px/greenland_BEXSTA.px": ("population", ("country", "male", "2023-01-01"), "0", 390, 29871),
}


@pytest.fixture(scope="module")
def layouts(shared):
    return shared / "layouts"


def test_every_sample_is_listed(layouts):
    samples = {path.relative_to(layouts).as_posix() for path in layouts.glob("*/*") if path.suffix != ".md"}
    assert samples == {*REFUSED, *IMPORTED}


@pytest.mark.parametrize("sample", REFUSED)
def test_refused_with_its_cause(layouts, sample, out):
    with pytest.raises(pyrlt.InputError, match=REFUSED[sample]):
        pyrlt.import_files(layouts / sample, out)
    assert not list(out.glob("*.csv"))


@pytest.mark.parametrize("sample", IMPORTED)
def test_imported_with_its_figures(layouts, sample, out, written):
    table, key, age, count, total = IMPORTED[sample]
    pyrlt.import_files(layouts / sample, out)
    rows = written(table)
    rows = rows[(rows.iloc[:, : len(key)] == list(key)).all(axis=1)]
    assert rows.iloc[:, -1].sum() == total
    assert (rows[rows.iloc[:, -2] == age] if age else rows).iloc[:, -1].tolist() == [count]


def in_common(ours, theirs, regions):
    keys = list(ours.columns[:4])
    return ours[ours["region"].isin(regions)].merge(theirs, on=keys).iloc[:, [4, -1]].to_numpy().T


@pytest.fixture(scope="module")
def portugal(shared):
    def read(table):
        return pd.read_csv(shared / "portugal" / f"{table}.csv", dtype=str).astype({table: float})

    return {table: read(table) for table in ("deaths", "population")}


NUTS_2 = ["PT11", "PT15", "PT16", "PT17", "PT18", "PT20", "PT30"]


def test_eurostat_exports_give_the_portuguese_folder(shared, layouts, portugal, out, written, said):
    files = sorted(layouts.glob("eurostat/*_Data.csv"))
    imported = pyrlt.import_files(files, out, codes=shared / "portugal" / "regions.csv")
    # 28 years of 101 ages; one series of the population has a missing cell.
    for table, series in (("deaths", 7 * 2 * 28), ("population", 7 * 2 * 28 - 1)):
        ours, theirs = in_common(written(table), portugal[table], NUTS_2)
        assert len(ours) == series * 101
        assert (ours == theirs).all()
    assert "PT18, male, 2001 left out" in said(imported, "incomplete")
    assert pyrlt.load(out).regions.set_index("region").loc["PT11"].tolist() == ["Norte", 2, "PT1"]


def test_ine_exports_give_the_portuguese_folder(shared, layouts, portugal, out, written):
    codes = shared / "portugal" / "regions.csv"
    pyrlt.import_files(layouts / "ine/deaths_2019_nuts2.csv", out, table="deaths", codes=codes)
    population = layouts / "ine/population_2018_2019_nuts2.csv"
    pyrlt.import_files(population, out, table="population", population_date="12-31", codes=codes)
    for table, cells in (("deaths", 7 * 2 * 100), ("population", 7 * 2 * 2 * 101)):
        ours, theirs = in_common(written(table), portugal[table], NUTS_2)
        assert len(ours) == cells
        assert (ours == theirs).all()


def test_ine_codes_become_nuts_codes(layouts, out, written):
    pyrlt.import_files(layouts / "ine/deaths_2019_nuts2.csv", out, table="deaths")
    regions = written("regions").set_index("region")
    assert regions.loc["PT11"].tolist() == ["Norte", "2", "PT"]
    assert regions.loc["PT3"].tolist() == ["Região Autónoma da Madeira", "1", "PT"]


def test_soria_with_its_date(layouts, out, by_age, written):
    pyrlt.import_files(layouts / "px/ine_soria_population.px", out, fill={"year": 2005}, population_date="01-01")
    men, women = (by_age("population", region="000", sex=sex) for sex in ("male", "female"))
    assert (men["0-4"] + women["0-4"], men["85+"] + women["85+"]) == (3773, 4547)
    assert sum(men.values()) + sum(women.values()) == 95258
    assert written("regions").iloc[1].tolist() == ["42001", "Abejar", "1", "000"]


def test_galicia_takes_the_total_of_birthplaces(layouts, out, by_age):
    path = layouts / "jsonstat/galicia_population.json"
    pyrlt.import_files(path, out, population_date="12-31", select={"year": 2001})
    counts = by_age("population", region="27", sex="female", date="2002-01-01")
    # The third sex, the second age and the third province, at 30 values an age and 10 a sex.
    assert counts["0-4"] == json.loads(path.read_bytes())["value"][1 * 30 + 2 * 10 + 2]


def test_one_cause_of_death_when_asked_for(layouts, out, written):
    path = layouts / "jsonstat/scb_deaths_norrbotten.json"
    pyrlt.import_files(path, out, select={"dödsorsak": "23-28"})
    values, deaths = json.loads(path.read_bytes())["dataset"]["value"], written("deaths")
    assert deaths["deaths"].sum() == sum(values)
    assert deaths.query("sex == 'female' and year == '1996'")["deaths"].iloc[-1] == values[-1]


def test_pordata_long_export_when_asked_for(layouts, out, by_age):
    path = layouts / "pordata/emigrantes_temporarios.csv"
    options = {"select": {"03. Indicador": "*etário"}, "fill": {"sex": "total"}}
    with pytest.raises(pyrlt.InputError, match=r"Emigrantes temporários.* is not plainly the whole"):
        pyrlt.import_files(path, out, **options)
    pyrlt.import_files(path, out, table="emigration", **options)
    counts = by_age("emigration", year="2011")
    assert (counts["0-4"], counts["85+"], sum(counts.values())) == (647, 126, 56980)


def test_hmd_portugal_takes_the_best_of_each_kind(shared, out, written, said):
    imported = pyrlt.import_files(shared / "portugal-hmd", out)
    assert written("deaths").iloc[:2].to_numpy().tolist() == [
        ["Portugal", "female", "1940", "0", "1939", 3573.98],
        ["Portugal", "female", "1940", "0", "1940", 7268.59],
    ]
    assert written("exposure").iloc[0, -1] == 78984.68
    assert written("population").query("sex == 'female'").iloc[-1].tolist()[2:] == ["2021-01-01", "110+", 2.4]
    assert written("births").iloc[-1].tolist() == ["Portugal", "male", "2020", 43387]
    for name in ("Deaths_1x1.txt", "asfrRR_PRT.txt", "fltper_1x1.txt", "mltper_1x1.txt"):
        assert name in said(imported, "left-out")
