"""A kind of age, a mean, a day, a unit or a cause is honoured or asked about, wherever it stands."""

import pytest

import pyrlt
from pyrlt import InputError


def table(title="", age="age", value="deaths", foot="", time="2020", counts=(5, 30)):
    rows = "".join(f"{time};male;{label};{count}\n" for label, count in zip(("0", "1+"), counts, strict=True))
    return f"{title}\nyear;sex;{age};{value}\n{rows}\n{foot}\n"


def px(title, age="age"):
    return (
        f'TITLE="{title}";\nCONTENTS="Deaths";\nSTUB="{age}";\nHEADING="sex","year";\nVALUES("{age}")="0","1+";\n'
        'VALUES("sex")="men";\nVALUES("year")="2020";\nDATA=5 30;'
    )


@pytest.mark.parametrize(
    ("text", "name", "column"),
    [
        (px("Deaths by age (the year of birth) and sex. Year 2020"), "a.px", "age_reached"),
        (px("Deaths by age reached, sex and year"), "a.px", "age_reached"),
        (px("Deaths", "age (on 31 December)"), "a.px", "age_reached"),
        (table(age="Leeftijd (op 31 december)"), "a.csv", "age_reached"),
        (table("Décès par âge atteint dans l'année"), "a.csv", "age_reached"),
        (table(), "demo_mager.csv", "age_reached"),
        ("Deaths;;;\n;;Age (on 31 December);\nyear;sex;0 years;1+\n2020;male;5;30\n", "a.csv", "age_reached"),
        (table(age="Age (years)"), "a.csv", "age"),
        (table(age="Age (completed years)", foot="Note: age reached is in table 2"), "a.csv", "age"),
        (table("Deaths by age (5-year groups) and sex (1)"), "a.csv", "age"),
    ],
    ids=range(10),
)
def test_import_takes_the_kind_of_age_that_is_stated(bring, written, text, name, column):
    bring(text, name, table="deaths")
    assert written("deaths")[[column, "deaths"]].to_numpy().tolist() == [["0", 5], ["1+", 30]]


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (table(age="Age (on 1 January)"), "deaths", "may not mean the age in completed years"),
        (table("Deaths by age (nearest birthday)"), "deaths", "may not mean the age"),
        (table("Deaths by age (of the spouse) and sex"), "deaths", "may not mean the age"),
        (table("Mean population (by year of birth) by age", value="value"), "exposure", "by completed age"),
        (table(age="âge (atteint)", value="value", time="2020-01-01"), "population", "by completed age"),
        (table(value="population", foot="Note: mean population of the year"), "population", 'table="exposure"'),
        (table(value="Value (thousands)"), "deaths", "may change what the column"),
        ("Deaths (thousands);men;women\nage;2020;2020\n0;5;4\n1+;30;31\n", "deaths", "not one person"),
        (table("Deaths\nCause of death;Suicide"), None, "limits the deaths to some causes"),
        (table(foot='"---"\n"ICD-10 Codes: C00-C97 (Malignant neoplasms)"\n"Group By: Year"'), None, "some causes"),
    ],
    ids=range(10),
)
def test_import_asks(bring, text, name, cause):
    with pytest.raises(InputError, match=cause):
        bring(text, table=name)


def test_an_answer_does_not_silence_the_file(bring, said):
    text = table("Deaths by age reached", foot="Cause: cancer")
    warnings = said(bring(text, table="deaths", columns={"age": "age"}), "qualifier")
    assert "'Deaths by age reached' may speak of another kind of age" in warnings
    assert "'Cause: cancer' may limit the deaths" in warnings


@pytest.mark.parametrize("foot", ["Cause of death: all causes", "ICD-10: A00-Y89", "Source: cause of death register"])
def test_all_causes_are_no_filter(bring, said, foot):
    assert not said(bring(table(foot=foot)), "qualifier")


@pytest.mark.parametrize(
    "text",
    [
        table(value="population", foot="Note: population on 31 December"),
        table(value="Population (31 December)"),
        table("Bevölkerung am 31.12.", "Alter (am Jahresende)", "Anzahl"),
    ],
    ids=range(3),
)
def test_the_day_may_stand_anywhere(bring, written, load, text):
    bring(text, table="population")
    assert set(written("population")["date"]) == {"2021-01-01"}
    text = text.replace(" (am Jahresende)", "")
    if "Note" in text:  # a folder takes no day from a footnote, and asks
        with pytest.raises(InputError, match="population_date"):
            load(population=text)
    else:
        assert set(load(population=text).table("population")["date"]) == {"2021-01-01"}


@pytest.fixture
def load(tmp_path):
    def load(settings=None, **changed):
        tables = {"deaths": table(), "population": table(value="population", time="2020-01-01")} | changed
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return pyrlt.load(tmp_path, settings={"input": settings or {}})

    return load


def test_a_folder_reads_the_brackets_that_it_knows(load):
    assert load(deaths=table(age="Age (on 31 December)")).table("deaths")["age_reached"].tolist() == ["0", "1+"]
    assert load(deaths=table(age="Age (completed years)")).table("deaths")["age"].tolist() == ["0", "1+"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("deaths", table("Deaths by age reached"), "Rename the column to age_reached"),
        ("deaths", table(age="age (adjusted)"), r"'\(adjusted\)' may change"),
        ("deaths", table("Deaths from cancer"), "some causes"),
        ("deaths", table(foot="ICD-10 Codes: C00-C97"), "some causes"),
        ("deaths", table(value="deaths;cause", counts=("5;suicide", "30;suicide")), "some causes"),
        ("exposure", table("Mean population (by year of birth)", value="exposure"), "by completed age"),
        ("population", table("Mean population", value="population"), "as the table exposure"),
        ("population", table("Mid-year population", value="population"), 'population_date = "07-01"'),
        ("population", table("Population in thousands", value="population", counts=(5.1, 30.2)), "Multiply"),
    ],
    ids=range(9),
)
def test_a_folder_asks(load, name, text, cause):
    with pytest.raises(InputError, match=cause):
        load({"population_date": "01-01"}, **{name: text})


@pytest.mark.parametrize(
    ("name", "text", "warned"),
    [
        ("deaths", table("Deaths, converted from age reached to completed age"), False),
        ("deaths", table("Deaths, including accidents abroad"), False),
        ("deaths", table(foot="Note: the source is by age reached"), True),
        ("population", table("Mean population", value="population", time="2020-01-01"), True),
        ("population", table("Population on 31 December", value="population", time="2020-01-01"), False),
        ("population", table("Population, copied on 1 July 2024", value="population"), True),
        ("deaths", table("Source: deaths held by the Cancer Registry"), False),
        ("deaths", table(value="deaths;cause", counts=("5;AC", "30;AC")), True),
        ("deaths", "year sex  age  deaths\n2020 male  0  5\n2020 male  1+  30\n", False),
    ],
    ids=range(9),
)
def test_a_folder_that_may_be_right_still_opens(load, name, text, warned):
    dataset = load({"population_date": "01-01"}, **{name: text})
    assert dataset.table(name)[name].tolist() == [5, 30]
    assert any(note.kind == "qualifier" for note in dataset.notes) == warned


def test_m_and_v_under_a_dutch_heading(load, bring, by_age):
    text = "jaar;geslacht;leeftijd;overledenen\n2020;M;0+;5\n2020;V;0+;7\n"
    assert load(deaths=text).counts["deaths"].total("country", "male", 2020) == 5
    assert load(deaths=text.replace("geslacht", "sexo")).counts["deaths"].total("country", "male", 2020) == 7
    bring(text)
    assert by_age("deaths", sex="male") == {"0+": 5}
