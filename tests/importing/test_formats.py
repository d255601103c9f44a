import gzip
import io
import json
import zipfile

import pandas as pd
import pytest
import xlsxwriter

import pyrlt
from pyrlt import InputError
from pyrlt.reading import limits

COUNTS = {"0": 5, "1-64": 1200, "65+": 30}


def hmd(title, header, *rows):
    return f"France, Total Population, {title}\tLast modified: 01 Aug 2021\n\n{header}\n" + "\n".join(rows) + "\n"


POPULATION = hmd(
    "Population size (1-year)",
    "Year Age Female Male Total",
    *(
        f"{year} {age} {n}.50 2.00 {n + 2}.50"
        for year, n in (("1914-", 7), ("1914+", 4))
        for age in ("0", "1-109", "110+")
    ),
)


def test_hmd_border_change_keeps_both_territories(bring, by_age, said):
    imported = bring(POPULATION, "Population.txt", fill={"region": "FR"})
    assert by_age("population", region="FR", sex="female", date="1914-01-01") == {"0": 4.5, "1-109": 4.5, "110+": 4.5}
    assert by_age("former_population", sex="female", date="1914-01-01") == {"0": 7.5, "1-109": 7.5, "110+": 7.5}
    assert "changed on 1 January 1914" in said(imported, "read")


def test_hmd_years_without_a_border_change_can_be_selected(bring):
    later = "".join(f"1915 {age} 4.00 2.00 6.00\n" for age in ("0", "1-109", "110+"))
    imported = bring(POPULATION + later, "Population.txt", table="population", select={"year": "1915"})
    assert imported.written == ("regions.csv", "population.csv")


def test_hmd_dot_is_missing(bring, written):
    bring(hmd("Births (1-year)", "Year Female Male Total", "1914 . . .", "1915 4 5 9"), "Births.txt")
    assert written("births")["year"].tolist() == ["1915", "1915"]


@pytest.mark.parametrize(
    ("title", "row", "cause"),
    [
        ("Life expectancy (period 1x1),", "1914 0 50 50 50", "rates"),
        ("Exposure to risk (cohort 1x1),", "1914 0 1 1 2", "by cohort"),
        ("Deaths (period 1x5),", "1910-1914 0 1 1 2", "pools several years"),
        ("Deaths (period 1x1),", "1914 0 1", "row 4: there are 3 fields"),
    ],
)
def test_hmd_files_that_are_not_annual_counts(bring, title, row, cause):
    with pytest.raises(InputError, match=cause):
        bring(hmd(title, "Year Age Female Male Total", row), "Deaths_1x1.txt")


def test_hmd_zip_of_a_country(bring, written):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("FRATNP/STATS/Population.txt", POPULATION)
        archive.writestr("FRATNP/InputDB/FRATNPdeath.txt", "PopName,Area\nFRATNP,1\n")
    bring(content.getvalue(), "FRATNP.zip")
    assert written("regions")["name"].tolist() == ["France, Total Population"]


AGES = {"Y_LT1": "Less than 1 year", "Y1-64": "From 1 to 64 years", "Y_GE65": "65 years or over"}
ROWS = list(zip(AGES, AGES.values(), COUNTS.values(), strict=True))
EUROSTAT = {
    "old": "unit,sex,age,geo\\time\t2020 \t2019 \n"
    + "".join(f"NR,M,{c},PT\t{n} p\t: c\nNR,F,{c},PT\t1 \t: \n" for c, _, n in ROWS),
    "sdmx": "DATAFLOW,LAST UPDATE,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    + "".join(f"ESTAT:DEMO_MAGEC(1.0),1/1/24,A,NR,M,{c},PT,2020,{n},p\n" for c, _, n in ROWS),
    "codes and labels": "DATAFLOW,freq,unit,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n"
    + "".join(f"ESTAT:DEMO_MAGEC(1.0),A:Annual,NR:Number,M:Males,{c}:{t},PT:Portugal,2020,{n},p\n" for c, t, n in ROWS),
    "paired": "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,sex,Sex,age,Age class,geo,Geopolitical entity (reporting),"
    "TIME_PERIOD,Time,OBS_VALUE,Observation value,OBS_FLAG,Observation status (Flag)\n"
    + "".join(
        f"dataflow,ESTAT:DEMO_MAGEC(1.0),Deaths,M,Males,{c},{t},PT,Portugal,2020,,{n},,p,x\n" for c, t, n in ROWS
    ),
    "export": "TIME,GEO,GEO_LABEL,SEX,AGE,UNIT,Value,Flag and Footnotes\n"
    + "".join(f'2020,PT,Portugal,Males,{t},Number,"{n:,}",p\n' for _, t, n in ROWS),
}


@pytest.mark.parametrize("form", EUROSTAT)
def test_eurostat_forms(bring, by_age, said, form):
    imported = bring(gzip.compress(EUROSTAT[form].encode()), "demo_magec.tsv.gz")
    assert by_age("deaths", region="PT", sex="male") == COUNTS
    assert "3 cells have the flag 'p' (provisional)" in said(imported, "flagged")


@pytest.mark.parametrize(
    ("text", "name", "options", "cause"),
    [
        (EUROSTAT["old"], "download.tsv", {}, "does not say what it counts"),
        (EUROSTAT["old"], "demo_magec.tsv", {"table": "population"}, "holds deaths, but table="),
        (EUROSTAT["old"], "proj_19np.tsv", {"table": "population"}, "a projection"),
        (EUROSTAT["old"].replace("NR", "THS_PER"), "demo_pjan.tsv", {}, "not one person"),
        (EUROSTAT["old"].replace("NR", "P_HTHAB"), "demo_magec.tsv", {}, "its unit is"),
        (EUROSTAT["old"].replace("1200", "1.200"), "demo_magec.tsv", {}, "have decimals"),
        (EUROSTAT["old"][:-4], "demo_magec.tsv", {}, "row 7: the row does not fit"),
        (EUROSTAT["old"], "demo_pjan.tsv", {"population_date": "12-31"}, "dated 01-01"),
        (EUROSTAT["sdmx"].replace(",A,", ",Q,"), "a.csv", {}, "frequency"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_eurostat_refusals(bring, text, name, options, cause):
    with pytest.raises(InputError, match=cause):
        bring(text, name, **options)


PX = """CHARSET="ANSI";
CODEPAGE="iso-8859-2";
TITLE="Deaths by region, sex, "
"age and year";
CONTENTS="Deaths";
UNITS="persons";
NOTE="One; two, and DATA=three";
STUB="region","sex";
HEADING="age","year";
VALUES("year")="2020";
VALUES("age")="0 years","1-64 years","65+ years";
VALUES("sex")="Men","Women";
VALUES[pl]("sex")="a","b";
VALUES("region")="Łódź";
CODES("region")="0114";
"""


@pytest.mark.parametrize(
    ("data", "women"),
    [
        ('DATA=\n5 1200 30\n"-" 2 3;', {"0": 0, "1-64": 2, "65+": 3}),
        ('DATA=\n5,1200,30,".." ,2,3\n;\n', {}),
        ('KEYS("region")=CODES;\nKEYS("sex")=VALUES;\nDATA=\n"0114","Men",5 1200 30;', {"0": 0, "1-64": 0, "65+": 0}),
    ],
)
def test_pc_axis(bring, by_age, written, data, women):
    bring((PX + data).encode("iso-8859-2"), "a.px")
    assert by_age("deaths", sex="male") == COUNTS
    assert by_age("deaths", sex="female") == women
    assert written("regions").iloc[0].tolist()[:2] == ["0114", "Łódź"]


@pytest.mark.parametrize(
    ("data", "cause"),
    [("DATA=\n5 1200 30 1 2;", "5 values where"), ("DATA=\n5 1200 30 1 2 3", "cut short"), ("", "row 16")],
)
def test_pc_axis_cut_short(bring, data, cause):
    with pytest.raises(InputError, match=cause):
        bring(PX + data, "a.px")


def test_pc_axis_with_keys_on_a_later_variable(bring, by_age):
    bring(PX + 'KEYS("sex")=VALUES;\nDATA=\n"Women",1 2 3\n"Men",5 1200 30;', "a.px", encoding="utf-8")
    assert by_age("deaths", sex="male") == COUNTS


@pytest.mark.parametrize(
    "rest",
    ['VALUES;\nDATA=\n"Men",5 1200;', 'VALUES;\nDATA=\n"Boys",5 1200 30;', 'CODES;\nDATA=\n"1",5 1200 30;'],
    ids=["short row", "unknown key", "no codes"],
)
def test_pc_axis_rows_that_do_not_fit_the_keys(bring, rest):
    with pytest.raises(InputError, match="does not fit the KEYS"):
        bring(PX + 'KEYS("sex")=' + rest, "a.px")


def json_stat(**changes):
    dimensions = {
        "sex": {"category": {"index": {"2": 1, "1": 0}, "label": {"2": "women", "1": "men"}}},
        "age": {"category": {"index": list(AGES)}},
        "when": {"category": {"label": {"2020": "2020"}}},
    }
    dataset = {"label": "Deaths", "id": list(dimensions), "size": [2, 3, 1], "role": {"time": ["when"]}}
    return json.dumps(dataset | {"dimension": dimensions, "value": {"0": 5, "1": 1200, "2": 30, "3": 1}} | changes)


def test_json_stat_sparse_values_are_missing(bring, by_age, said):
    imported = bring(json_stat(status={"1": "e"}), "a.json")
    assert by_age("deaths") == COUNTS
    assert "female, 2020 left out" in said(imported, "incomplete")
    assert "1 cells have the flag 'e'" in said(imported, "flagged")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json_stat(value=[1, 2]), "2 items for 6 cells"),
        (json_stat(size=[3, 2, 1]), "size does not match"),
        (json_stat()[:-9], "not whole JSON"),
        ("[1]", "not a JSON-stat dataset"),
        ("<!DOCTYPE html><p>Log in", "web page"),
        (" \n", "is empty"),
    ],
    ids=range(6),
)
def test_files_that_are_not_whole(bring, text, cause):
    with pytest.raises(InputError, match=cause):
        bring(text, "a.json")


def test_crossed_table_in_the_manner_of_ine(bring, by_age, written):
    bring(
        """Quadro extraído em 02 de Julho de 2023;;;;;;
Óbitos (N.º) por Local de residência (NUTS - 2013), Sexo e Idade; Anual;;;;;
Local de residência (NUTS - 2013);Sexo;Idade;Período de referência dos dados;;;
;;;2020;;2019;
;;;N.º;;N.º;
11: Norte;H;Total;1 235;;6;
;;Menos de 1 ano;5;;1;
;;1 - 64 anos;1 200;;2;
;;65 e mais anos;30;;3;
;M;Menos de 1 ano;7;;x;
;;1 - 64 anos;8;;x;
;;65 e mais anos;9;;x;
;;;;;;
Fonte: INE;;;;;;
""".replace("Idade; Anual", "Idade;").encode("cp1252")
    )
    assert by_age("deaths", region="PT11", sex="male", year="2020") == COUNTS
    assert by_age("deaths", sex="female") == {"0": 7, "1-64": 8, "65+": 9}
    assert written("regions").iloc[0].tolist() == ["PT11", "Norte", "2", ""]


def workbook(**sheets):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    return content.getvalue()


def test_pordata_workbook_by_age(bring, by_age, written):
    places = [("NUTS 2013", "Portugal", "PT"), ("NUTS I", "Madeira", "3"), ("NUTS II", "Madeira", "30")]
    places += [("NUTS III", "Ilha da Madeira", "31"), ("Município", "Funchal", "3103")]
    table = [
        ["", "", "População residente, estimativas a 31 de Dezembro: total e por grupo etário"],
        ["Territórios", "", "Grupos etários"],
        ["", "", "Total", "", "0-64", "", "65 ou mais"],
        ["Âmbito Geográfico", "Anos", *[2011, "┴ 2020"] * 3],
        *([level, name, 30, 70, 10, 30, 20, 40] for level, name, _ in places),
        [],
        ["...", "Confidencial", "x", "Valor não disponível"],
    ]
    codes = [[name, "", level, code] for level, name, code in places]
    bring(workbook(Quadro=table, Códigos=codes), "a.xlsx", fill={"sex": "total"})
    assert by_age("population", region="3103", date="2021-01-01") == {"0-64": 30, "65+": 40}
    assert written("regions")[["region", "level", "parent"]].to_numpy().tolist() == [
        ["PT", "0", ""],
        ["PT3", "1", "PT"],
        ["PT30", "2", "PT3"],
        ["Ilha da Madeira", "3", "PT30"],
        ["3103", "4", "Ilha da Madeira"],
    ]


def test_workbook_needs_its_sheet_and_its_formulas_calculated(bring, by_age):
    rows = [["year", "age", "men", "women"], *([2020, age, count, 1] for age, count in COUNTS.items())]
    content = workbook(one=rows, two=[*rows, [2021, "0+", "=1+1", 1]])
    with pytest.raises(InputError, match="sheet="):
        bring(content, "a.xlsx", table="deaths")
    with pytest.raises(InputError, match="formula has no stored result"):
        bring(content, "a.xlsx", table="deaths", sheet="two")
    bring(content, "a.xlsx", table="deaths", sheet="one")
    assert by_age("deaths", sex="male") == COUNTS


def test_columns_of_anything_else(bring, by_age):
    text = "yr|s|a|n\n" + "".join(f"2020|1|{age}|{count}\n" for age, count in COUNTS.items())
    with pytest.raises(InputError, match=r"'yr', 's', 'a', 'n'.*columns=.\Wvalue"):
        bring(text)
    columns = {"year": "yr", "sex": "s", "age_reached": "a", "value": "n"}
    bring(text, table="emigration", columns=columns, labels={"1": "male"}, fill={"region": "X"})
    assert by_age("emigration", region="X", sex="male") == {"0": 5, "1-64": 1200, "65+": 30}


def test_columns_of_labels_may_stand_anywhere(bring, by_age):
    bring(
        "Men,Age,Women,Year,Remarks\n" + "".join(f"{n},{age},1,2020,ok\n" for age, n in COUNTS.items()), table="deaths"
    )
    assert by_age("deaths", sex="male") == COUNTS


def test_a_frame_is_a_table(tmp_path, out, by_age):
    frame = pd.DataFrame({"year": 2020, "sex": "male", "age": list(COUNTS), "deaths": list(COUNTS.values())})
    frame.to_parquet(tmp_path / "a.parquet")
    pyrlt.import_files(tmp_path / "a.parquet", out)
    assert by_age("deaths") == COUNTS


def test_limits_hold(bring, monkeypatch, tmp_path, out):
    monkeypatch.setattr(limits, "ROWS", 5)
    for text, name in (
        (PX + "DATA=1;", "a.px"),
        (json_stat(), "a.json"),
        (EUROSTAT["old"], "a.tsv"),
        (POPULATION, "a"),
    ):
        with pytest.raises(InputError, match="too large"):
            bring(text, name)
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.csv", "0" * 2000)
    with pytest.raises(InputError, match="when unpacked"):
        pyrlt.import_files(tmp_path / "a.zip", out)
    with pytest.raises(InputError, match="when unpacked"):
        bring(gzip.compress(b"0" * 2000), "a.gz")
