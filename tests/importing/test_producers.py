"""What is peculiar to Eurostat, SDMX, Statistics Portugal and the Human Fertility and Mortality Databases."""

import json

import pandas as pd
import pytest

import pyrlt
from pyrlt import InputError

COUNTS = {"0": 5, "1-64": 1200, "65+": 30}
CODED = dict(zip(("Y_LT1", "Y1-64", "Y_GE65"), COUNTS.values(), strict=True))


@pytest.mark.parametrize("code", ["FX", "DE_TOT"])
def test_eurostat_territory_outside_nuts_is_taken_by_name(bring, by_age, code):
    text = "unit,sex,age,geo\\time\t1985\n" + "".join(f"NR,M,{age},{code}\t{n}\n" for age, n in CODED.items())
    with pytest.raises(InputError, match=f'select=."region": "{code}"'):
        bring(text, "demo_magec.tsv")
    bring(text, "demo_magec.tsv", select={"region": code})
    assert by_age("deaths", region=code) == COUNTS


def test_eurostat_in_any_language(bring, by_age):
    labels = {
        "freq": {"A": "Roczna"},
        "unit": {"NR": "Liczba"},
        "citizen": {"TOTAL": "Ogółem"},
        "sex": {"M": "Mężczyźni"},
        "age": dict(zip(CODED, ("Poniżej 1 roku", "Od 1 do 64 lat", "65 lat i więcej"), strict=True)),
        "geo": {"PT": "Portugalia"},
        "time": {"2020": "2020"},
    }
    dimensions = {name: {"category": {"index": list(own), "label": own}} for name, own in labels.items()}
    dataset = {"source": "ESTAT", "id": list(labels), "size": [*map(len, labels.values())], "dimension": dimensions}
    bring(json.dumps(dataset | {"value": list(CODED.values()), "extension": {"id": "DEMO_MAGEC"}}))
    assert by_age("deaths", region="PT", sex="male") == COUNTS


@pytest.mark.parametrize("area", ["geo", "REF_AREA"])
@pytest.mark.parametrize("mark", ["", "C"])
def test_sdmx_last_row_with_no_value_is_missing(bring, written, said, area, mark):
    rows = [f"{sex},{age},PT,2020,{n}," for sex in "FM" for age, n in CODED.items()]
    rows[-1] = f"M,Y_GE65,PT,2020,,{mark}"
    text = "\n".join([f"sex,age,{area},TIME_PERIOD,OBS_VALUE,CONF_STATUS", *rows, ""])
    imported = bring(text, table="deaths", absent_as_zero=True)
    assert set(written("deaths")["sex"]) == {"female"}
    assert "male, 2020 left out" in said(imported, "incomplete")


def test_sdmx_multiplier(bring, by_age):
    rows = ["PT,_T,Y_LT1,_Z,2020,5,3", "PT,_T,Y1-64,_Z,2020,1.2,6", "PT,_T,Y_GE65,_Z,2020,30,3"]
    text = "\n".join(["REF_AREA,SEX,AGE,CAUSE,TIME_PERIOD,OBS_VALUE,UNIT_MULT", *rows])
    with pytest.raises(InputError, match=r"times 1000.*scale=1000"):
        bring(text, table="deaths")
    bring(text, table="deaths", scale=1000)
    assert by_age("deaths", region="PT", sex="total") == {age: 1000 * n for age, n in COUNTS.items()}


def test_sdmx_row_that_deletes(bring):
    with pytest.raises(InputError, match="row 2: the row deletes"):
        bring("ACTION,sex,age,geo,TIME_PERIOD,OBS_VALUE\nD,F,Y_GE0,PT,2020,5\n", table="deaths")


PLACES = {"PT": "Portugal", "1": "Continente", "11": "Norte", "11A": "Porto", "11A1312": "Porto", "11A131202": "Bonfim"}
INE_AGES = {"Total": 1235, "Menos de 1 ano": 5, "1 - 64 anos": 1200, "65 e mais anos": 30}
INE_TITLE = "Óbitos (N.º) por Local de residência (NUTS - 2013), Sexo e Grupo etário; Anual - INE, Óbitos"
TREE = [["PT", "0", ""], ["PT1", "1", "PT"], ["PT11", "2", "PT1"], ["PT11A", "3", "PT11"]]
TREE += [["PT11A1312", "4", "PT11A"], ["PT11A131202", "5", "PT11A1312"]]


def ine_rows(places=PLACES):
    return [
        {"geocod": code, "geodsg": name, "dim_3": sex, "dim_3_t": sex, "dim_4": str(n), "dim_4_t": age, "valor": str(n)}
        for code, name in places.items()
        for sex in "HM"
        for age, n in INE_AGES.items()
    ]


def ine_reply(rows, title=INE_TITLE):
    return json.dumps([{"IndicadorCod": "1", "IndicadorDsg": title, "Dados": {"2020": rows}}])


@pytest.mark.parametrize("form", ["json", "flat", "flat with columns"])
def test_statistics_portugal(bring, by_age, written, form):
    if form == "json":
        bring(ine_reply(ine_rows()))
    else:
        columns = {"age": "dim_4_t", "sex": "dim_3_t", "region": "geocod", "value": "valor"} if "with" in form else {}
        bring(pd.DataFrame(ine_rows()).assign(periodo=2020).to_csv(index=False), table="deaths", columns=columns)
    assert by_age("deaths", region="PT11", sex="female", year="2020") == COUNTS
    assert written("regions")[["region", "level", "parent"]].to_numpy().tolist() == TREE
    assert written("regions")["name"].tolist() == list(PLACES.values())


def test_statistics_portugal_in_capitals_with_an_odd_label(bring, by_age):
    frame = pd.DataFrame(ine_rows({"11": "Norte"})).assign(periodo=2020).replace("Menos de 1 ano", "Bebés")
    text = frame.rename(columns=str.upper).to_csv(index=False)
    with pytest.raises(InputError, match=r'labels=."Bebés"'):
        bring(text, table="deaths")
    bring(text, table="deaths", labels={"Bebés": "0"})
    assert by_age("deaths", region="PT11", sex="male") == COUNTS


def test_statistics_portugal_signs(bring, by_age, said):
    rows = ine_rows({"11A1312": "Porto"})
    rows[0] |= {"valor": "1230"}
    rows[1] |= {"valor": None, "sinal_conv": "-"}
    rows[2] |= {"sinal_conv": "&"}
    rows[6] |= {"valor": None, "sinal_conv": "x"}
    imported = bring(ine_reply(rows), absent_as_zero=True)
    assert {age: n for age, n in by_age("deaths", region="PT11A1312").items() if n} == {"1-64": 1200, "65+": 30}
    assert "female, 2020 left out" in said(imported, "incomplete")
    assert "'&'" in said(imported, "flagged")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (json.dumps([{"Sucesso": {"Falso": [{"Msg": "O indicador não existe."}]}}]), "says 'O indicador não existe.'"),
        (ine_reply(ine_rows(), INE_TITLE.replace("Grupo etário", "Grupo etário do pai")), "no ages"),
        (ine_reply(ine_rows(), INE_TITLE.replace("Óbitos (", "Óbitos por tumores (")), "table="),
    ],
    ids=range(3),
)
def test_statistics_portugal_refusals(bring, text, cause):
    with pytest.raises(InputError, match=cause):
        bring(text)


@pytest.mark.parametrize(
    ("labels", "codes"),
    [(["PT", "1", "11"], ["PT", "PT1", "PT11"]), (["11: Norte"], ["PT11"]), (["11: Lisboa"], ["11"])],
)
def test_codes_of_statistics_portugal_in_any_table(bring, written, labels, codes):
    bring("region,sex,year,age,deaths\n" + "".join(f"{label},male,2020,0+,9\n" for label in labels))
    assert written("regions")["region"].tolist() == codes


def hfd(title, header, rows):
    return f"Examplia, {title}\nLast modified: 01/01/2024\n{header}\n" + "".join(f"{row}\n" for row in rows)


MOTHERS = {"12-": 1.5, **{str(age): age + 0.5 for age in range(13, 55)}, "55+": 0.5}
BIRTHS = {"0-12" if age == "12-" else age: n for age, n in MOTHERS.items()}
HFD = {
    "birthsRR": hfd(
        "Live births by calendar year and age (Lexis squares, age in completed years (ACY))",
        "Year    Age        Total",
        (f"2021 {age} {n}" for age, n in MOTHERS.items()),
    ),
    "birthsTRbo": hfd(
        "Live births by calendar year, age, birth cohort and birth order (Lexis triangles)",
        "Year Age Cohort Total B1 B2",
        (f"2021 {age} {2000 + half} {n / 2} 0 0" for age, n in MOTHERS.items() for half in (0, 1)),
    ),
    "birthsVV": hfd(
        "Live births by calendar year, age reached during the year (ARDY) and birth cohort (vertical parallelograms)",
        "Year ARDY Cohort Total",
        (f"2021 {age} . {n}" for age, n in MOTHERS.items()),
    ),
    "birthsVH": hfd("Live births by birth cohort and age", "Cohort Age Total", ["1990 20 5"]),
    "exposRR": hfd("Female population exposure by calendar year and age", "Year Age Exposure", ["2021 20 5"]),
    "tfrRR": hfd("Period total fertility rates", "Year TFR TFR40", ["2021 1.5 1.4"]),
    "totbirthsRR": hfd("Total live births", "Year Total", ["2021 5"]),
}


@pytest.mark.parametrize(("name", "age"), [("birthsRR", "age"), ("birthsTRbo", "age"), ("birthsVV", "age_reached")])
def test_fertility_database(bring, by_age, written, name, age):
    bring(HFD[name], f"{name}.txt")
    assert by_age("births_by_age", region="Examplia", year="2021") == BIRTHS
    assert age in written("births_by_age")


def test_fertility_database_as_a_folder(tmp_path, out, by_age, said):
    for name, text in HFD.items():
        (tmp_path / f"XYZ{name}.txt").write_text(text)
    imported = pyrlt.import_files(tmp_path, out)
    assert by_age("births_by_age") == BIRTHS
    assert [name for name in HFD if f"XYZ{name}.txt:" not in said(imported, "left-out")] == ["birthsRR"]


def test_fertility_database_of_all_countries(bring, by_age):
    rows = (f"{code} 2021 {age} {n}" for code in ("AUT", "SWE") for age, n in MOTHERS.items())
    bring(hfd("Live births by calendar year and age", "Code Year Age Total", rows).removeprefix("Examplia, "))
    assert by_age("births_by_age", region="SWE") == BIRTHS


def test_mortality_database_title_with_no_comma(bring, by_age):
    rows = "".join(f"2020 {age} 1 {n} {n + 1}\n" for age, n in COUNTS.items())
    bring(f"RussiaPopulation size (1-year)\tLast modified: 2021\n\nYear Age Female Male Total\n{rows}", "a.txt")
    assert by_age("population", region="Russia", sex="male", date="2020-01-01") == COUNTS
