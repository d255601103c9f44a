"""PC-Axis and JSON-stat: their marks, their metadata, and the liberties that their writers take."""

import json

import pytest

from pyrlt import InputError

COUNTS = {"0": 5, "1-64": 1200, "65+": 30}
FORMS = [pytest.param(0, id="px"), pytest.param(1, id="json-stat", marks=pytest.mark.slow)]


def px(keywords="", data="5 1200 30;\n", subject="Deaths"):
    return f"""TITLE="{subject} by sex, age and year";
CONTENTS="{subject}";
STUB="sex";
HEADING="age","year";
VALUES("sex")="men";
VALUES("age")="0","1-64","65+";
VALUES("year")="2020";
{keywords}
DATA=
{data}"""


def json_stat(subject="Deaths", metric=(), **changes):
    codes = {"sex": ["men"], "age": list(COUNTS), "year": ["2020"], "what": [subject]}
    dimensions = {name: {"category": {"index": own}} for name, own in codes.items()}
    dimensions["what"]["extension"] = {key: {subject: text} for key, text in dict(metric).items()}
    dataset = {"id": list(codes), "size": [1, 3, 1, 1], "role": {"metric": ["what"]}, "dimension": dimensions}
    return json.dumps(dataset | {"value": list(COUNTS.values())} | changes)


@pytest.mark.parametrize(
    "text",
    [
        px(data="5 1200 30\r\n"),
        px('LAST.UPDATED="20110728";\nmy_keyword = "x";;'),
        px().replace('VALUES("year")="2020"', 'TIMEVAL("year")=TLIST(A1),"2020"'),
        json_stat(size=["1", "3", "1", "1"]),
        json_stat(note=["two lines"]).replace("two lines", "two\nlines"),
        json_stat(status={"value": {"1": "e"}}),
    ],
    ids=range(6),
)
def test_liberties_of_syntax(bring, by_age, text):
    bring(text)
    assert by_age("deaths") == COUNTS


@pytest.mark.parametrize("text", [px(data="5 1200 30"), px('KEYS("sex")=VALUES;', '"men",5 1200 30\n')], ids=range(2))
def test_data_that_may_be_cut_short_need_their_semicolon(bring, by_age, text):
    with pytest.raises(InputError, match="add the ';'"):
        bring(text)
    bring(text + ";")
    assert by_age("deaths") == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        px(data="- 1200 30;"),
        px('DATASYMBOLNIL="nil";', '"nil" 1200 30;'),
        json_stat(value=[None, 1200, 30], status={"0": "-"}),
    ],
    ids=range(3),
)
def test_nil_is_zero(bring, by_age, text):
    bring(text)
    assert by_age("deaths") == COUNTS | {"0": 0}


@pytest.mark.parametrize(
    "text",
    [px('DATASYMBOL1="c";', '"c" 1200 30;'), json_stat(value=[None, 1200, 30], status={"0": ".."})],
    ids=range(2),
)
def test_other_marks_are_missing(bring, text):
    with pytest.raises(InputError, match="marked as missing"):
        bring(text, absent_as_zero=True)


def test_a_size_that_is_no_number(bring):
    with pytest.raises(InputError, match="does not follow JSON-stat"):
        bring(json_stat(size=[1, float("inf"), 1, 1]))


def populations(period, kind="Stock"):
    keywords = f'REFPERIOD="{period}";\nSTOCKFA="{kind[0]}";'
    return px(keywords, subject="Population"), json_stat("Population", {"refperiod": period, "measuringType": kind})


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("period", "date"),
    [("31.12.", "2021-01-01"), ("12/31", "2021-01-01"), ("01.01", "2020-01-01"), ("1.7", "2020-07-01")],
)
def test_reference_day_in_digits(bring, by_age, form, period, date):
    text = populations(period)[form]
    with pytest.raises(InputError, match="population_date="):
        bring(text, population_date="12-31" if period == "01.01" else "01-01")
    bring(text)
    assert by_age("population", date=date) == COUNTS


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("about", [("31.12", "Average"), ("", "Average"), ("1.11",)])
def test_an_average_or_another_day_is_no_new_year(bring, by_age, form, about):
    text = populations(*about)[form]
    with pytest.raises(InputError, match='table="exposure"'):
        bring(text, population_date="01-01")
    bring(text, table="exposure")
    assert by_age("exposure", year="2020") == COUNTS


@pytest.mark.parametrize("period", ["31 december föregående år", "31.12 of the year before"])
def test_a_day_of_the_year_before(bring, by_age, period):
    text = populations(period)[0]
    with pytest.raises(InputError, match="labels="):
        bring(text)
    bring(text, labels={"2020": "2019-12-31"})
    assert by_age("population", date="2020-01-01") == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        px('NOTEX="Rounded.#In thousands.";'),
        px('VALUENOTE("sex","men")="In thousands";'),
        json_stat(note=["In thousands"]),
    ],
    ids=range(3),
)
def test_a_unit_in_a_note(bring, by_age, text):
    with pytest.raises(InputError, match="scale=1000"):
        bring(text)
    bring(text, scale=1000)
    assert by_age("deaths")["0"] == 5000


@pytest.mark.parametrize("form", range(2))
def test_a_kind_of_age_in_a_note(bring, written, form):
    note = "Deaths of residents. Age is the age reached during the year."
    text = (px(f'NOTE("age")="{note}";'), json_stat(note=[note]))[form]
    with pytest.raises(InputError, match=r'columns=."age_reached": "age"'):
        bring(text)
    bring(text, columns={"age_reached": "age"})
    assert written("deaths")["age_reached"].tolist() == list(COUNTS)
