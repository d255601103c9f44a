"""Each refusal that names an option is followed, and must then give the right figures."""

import ast
import re
import shlex
from pathlib import Path

import pytest
import typer

import pyrlt
from pyrlt.cli.import_files import import_files
from pyrlt.flags import on_command_line

APP = typer.Typer()
APP.command()(import_files)
COMMAND = typer.main.get_command(APP)
ADVISING = {
    "importing": ("days", "dimensions", "interpret", "meaning", "statements", "formats/table"),
    "reading": ("labels",),
    "data": ("counts", "gaps", "records", "shape", "titles", "totals"),
}


def table(
    title="", head="year;sex;age;deaths", row="2020;male;{age};{count}", ages=("0", "1+"), counts=(5, 30), foot=""
):
    rows = (each.format(age=age, count=n) for each in row.split("\n") for age, n in zip(ages, counts, strict=True))
    return "\n".join([title, head, *rows, "", foot])


def people(title="", date="2020", **changes):
    return table(title, "year;sex;age;population", f"{date};male;{{age}};{{count}}", **changes)


def split(heading, *labels):
    return table(
        head=f"{heading};year;sex;age;deaths", row="\n".join(f"{x};2020;male;{{age}};{{count}}" for x in labels)
    )


DEATHS, TWICE = ("deaths", "male", "2020", "age", 5, 30), ("deaths", "male", "2020", "age", 10, 60)
REACHED, EXPOSURE = ("deaths", "male", "2020", "age_reached", 5, 30), ("exposure", "male", "2020", "age", 5, 30)
NEW_YEAR, MID_YEAR = (("population", "male", f"2020-{day}", "age", 5, 30) for day in ("01-01", "07-01"))
THOUSANDS = ("deaths", "male", "2020", "age", 5000, 30000)
PX = (
    'TITLE="Population";\nREFPERIOD="31 December of the previous year";\nSTUB="sex","year","age";\n'
    'VALUES("sex")="men";\nVALUES("year")="2019";\nVALUES("age")="0","1+";\nDATA=5 30;'
)
EUROSTAT = "unit,sex,age,geo\\time\t2020\nHAB,M,Y_LT1,PT\t5\nHAB,M,Y_GE1,PT\t30\n"
DAYS = {"ages": ("0-27 days", "28-364 days", "1+"), "counts": (3, 2, 30)}
NAMED = "--column value=n --column year=y --column sex=s --column age=a"
OPENED = "--label age:1=1+ --exclude age=5 --exclude age=15 --exclude age=25"
ACROSS = table("Sex: men\nYear: 2020", "age;North;South", "{age};{count};{count}")

# The file, the first options, the advice as the message gives it, the options then (if not the first and the advice),
# and the table, sex, time, kind of age and counts that must come out.
CASES = [
    (people(), "", "--population-date 01-01", None, NEW_YEAR),
    (people("Population on 1 November"), "--table population", "--table exposure", "--table exposure", EXPOSURE),
    (PX, "", "--label 2019=2018-12-31", None, ("population", "male", "2019-01-01", "age", 5, 30)),
    (people("Population on 1 January"), "--population-date 12-31", "Import it without that", "", NEW_YEAR),
    (people("Mid-year population"), "--population-date 01-01", "Leave out --population-date", "", MID_YEAR),
    (people("Mid-year population", "2020-01-01"), "", "--label 2020-01-01=2020-07-01", None, MID_YEAR),
    (people("Residents, annual average"), "--table population", "--table exposure", "--table exposure", EXPOSURE),
    (people(date="2020-04-01"), "", "--table exposure", None, EXPOSURE),
    (people(date="2020-01-01"), "--table exposure", "--table population", "--table population", NEW_YEAR),
    (split("cause", "a", "Total"), "--sum cause", "Leave out --sum", "", DEATHS),
    (table(), "--sum sex", "Leave it out", "", DEATHS),
    (split("gender", "female"), "", "--column 'sex=gender'", "--column sex=sex --select gender=female", DEATHS),
    (split("statut", "l'autre"), "", '--select "statut=l\'autre"', None, DEATHS),
    (split("status", "a", "b"), "", "--sum 'status'", None, TWICE),
    (split("status", "a", "b"), "", "--select 'status=VALUE'", "--select status=a", DEATHS),
    (split("indicator", "Deaths", "Births"), "", "--select 'indicator=VALUE'", "--select indicator=Deaths", DEATHS),
    (split("agedef", "COMPLET", "OTHER"), "", "--exclude 'agedef=OTHER'", None, DEATHS),
    (table(**DAYS), "", "--label '0-27 days=0' --label '28-364 days=0'", None, DEATHS),
    (table(ages=("0-27 days", "0", "1+"), counts=(3, 5, 30)), "", "--exclude 'age=0-27 days'", None, DEATHS),
    (table(ages=("0", "old", "1+"), counts=(5, 10, 20)), "--label old=1+", "--label '1+=1+'", None, DEATHS),
    (table(ages=("0", "old", "1+"), counts=(5, 10, 30)), "--label old=1+", "--exclude 'age=old'", None, DEATHS),
    (table(ages=("0", "rest", "1+"), counts=(5, 10, 30)), "", "--exclude 'age=rest'", None, DEATHS),
    (table(ages=("0", "over 1")), "", "--label 'over 1=1+'", None, DEATHS),
    (table(head="year;sex;age;n"), "--table deaths", "--column value=NAME", "--table deaths --column value=n", DEATHS),
    (table(head="y;s;a;n"), "--table deaths", "--column value=NAME;", f"--table deaths {NAMED}", DEATHS),
    (table(row="2020;0;{age};{count}"), "--label 0=total", "--label 'sex:0=total'", "--label sex:0=male", DEATHS),
    (table(ages=(0, 1, 5, 15, 25), counts=(5, 30, 0, 0, 0)), "", "--label 'age:15=15-24'", OPENED, DEATHS),
    (table(), "--column value=n", "--column value=n names no column", "--column value=deaths", DEATHS),
    (
        table(head="year;sex;age;Deaths (residents)"),
        "--table deaths",
        "--column 'value=Deaths (residents)'",
        None,
        DEATHS,
    ),
    (
        table(head="year;sex;age;deaths;births", row="2020;male;{age};{count};1"),
        "",
        "--column 'value=deaths'",
        None,
        DEATHS,
    ),
    (table(head="year;sex;x;deaths"), "", "--column age=NAME", "--column age=x", DEATHS),
    (table(head="sex;age;deaths", row="male;{age};{count}"), "", "--fill year=", "--fill year=2020", DEATHS),
    (table(), "--fill sex=male", "Leave out --fill sex", "", DEATHS),
    (
        table("Sex: men", "year;age;deaths", "2020;{age};{count}"),
        "--table deaths --fill sex=female",
        "Leave out --fill sex",
        "--table deaths",
        DEATHS,
    ),
    (table(row="2020;male;{age};{count}\n2021;male;{age};-9"), "", "--exclude", "--exclude year=2021", DEATHS),
    (
        table(head="year;sex;age;births", row="2020;total;{age};{count}"),
        "--table births",
        "--table births_by_age",
        "--table births_by_age",
        ("births_by_age", None, "2020", "age", 5, 30),
    ),
    (ACROSS, "--table deaths", "--column region=columns", None, ("deaths", "male", "2020", "age", 5, 30, 5, 30)),
    (ACROSS, "--table deaths", "--select 'columns=North'", None, DEATHS),
    (table(row="2020;1;{age};{count}"), "", "--label 'sex:1=male'", None, DEATHS),
    (table(row="2020;M;{age};{count}"), "", "--label M=male", None, DEATHS),
    (table(row="2020;M;{age};{count}\n2020;V;{age};1"), "", "--label M=male --label V=female", None, DEATHS),
    (table(), "--table population", "without --table", "", DEATHS),
    (table(head="year;sex;age;value"), "", "--table: deaths", "--table deaths", DEATHS),
    (EUROSTAT, "--table deaths", "--scale", "--table deaths --scale 1", DEATHS),
    (table(foot="Note: in thousands"), "", "--scale 1000", None, THOUSANDS),
    (table("Deaths (x 1 000)"), "--table deaths", "--scale 1000", None, THOUSANDS),
    (table("Deaths for the rates"), "--table deaths", "--scale 1", None, DEATHS),
    (table(counts=(0.5, 3.5)), "", "--scale 1000", None, ("deaths", "male", "2020", "age", 500, 3500)),
    (table(head="year;Sex (of the head);age;deaths"), "", "--column 'sex=Sex (of the head)'", None, DEATHS),
    (table(head="year;sex;Age (adjusted);deaths"), "", "--column 'age=Age (adjusted)'", None, DEATHS),
    (table(foot="Note: age at the end of the year"), "", "--column 'age_reached=age'", None, REACHED),
    (table(foot="ICD-10 Codes: C00-C97"), "", "--table deaths", None, DEATHS),
]

# The table, its text, the setting as the message gives it, and the counts that must come out.
FOLDER_CASES = [
    ("deaths", table(counts=(":", 30)), 'input.zero = [":"]', [0, 30]),
    ("deaths", table(counts=("-", 30)), 'input.zero = ["-"]', [0, 30]),
    ("deaths", table(row="2020;M;{age};{count}"), 'input.m_means = "male"', [5, 30]),
    ("deaths", table(ages=("0-4", "05-Sep")), "input.ages_from_dates = true", [5, 30]),
    ("deaths", table(ages=("0", "1+", "Total"), counts=(5, 30, 36)), "input.check_totals = false", [5, 30]),
    ("population", people(), 'input.population_date = "01-01"', [5, 30]),
    ("population", people("Population on 31 December"), 'input.population_date = "12-31"', [5, 30]),
]


def run(folder, text, options):
    (folder / "download.csv").write_text(text, encoding="utf-8")
    arguments = [str(folder / "download.csv"), "--out", str(folder / "data"), *shlex.split(options)]
    with on_command_line():
        COMMAND.main(arguments, standalone_mode=False)


def rates(rate, *orders):
    rows = "\n".join(f"{order};2020;{{age}};{{count}}" for order in orders)
    return table(head="order;year;age;value", row=rows, ages=range(15, 50), counts=[rate] * 35)


# The file, the first options, the advice, and the options then.
RATES_CASES = [
    (rates(40, "Total"), "--table fertility_rates", "--scale 0.001", "--scale 0.001"),
    (rates("0.04", "a", "b"), "--table fertility_rates --sum order", "with --select", "--select order=a"),
]
DYING = {"head": "year;sex;age;value", "ages": (70, 71)}
DEATH_RATES_CASES = [
    (table(counts=("0.02", "0.03"), **DYING), "", "--table death_rates", ""),
    (table(counts=(20, 30), **DYING), "--table death_rates", "--scale 0.001", "--scale 0.001"),
]


def write_folder(folder, name, text):
    for each, content in ({"deaths": table(), "population": people(date="2020-01-01")} | {name: text}).items():
        (folder / f"{each}.csv").write_text(content)
    (folder / "pyrlt.toml").write_text('input.population_date = "01-01"' * ("31 December" in text))


def refusal(action, *arguments):
    with pytest.raises(pyrlt.InputError) as error:
        action(*arguments)
    return str(error.value)


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    """The refusal of each case, by its text and first options."""
    folder = tmp_path_factory.mktemp("refused")
    found = {
        (text, options): refusal(run, folder, text, options)
        for text, options, *_ in CASES + RATES_CASES + DEATH_RATES_CASES
    }
    for name, text, *_ in FOLDER_CASES:
        write_folder(folder, name, text)
        found[text, name] = refusal(pyrlt.load, folder)
    return found


@pytest.mark.slow
@pytest.mark.parametrize(("text", "first", "advice", "then", "right"), CASES, ids=[case[2] for case in CASES])
def test_the_advice_of_import_works(tmp_path, messages, written, text, first, advice, then, right):
    assert advice in messages[text, first]
    run(tmp_path, text, f"{first} {advice}" if then is None else then)
    name, sex, time, age, *counts = right
    rows = written(name)
    rows = rows[rows["sex"] == sex] if sex else rows
    assert set(rows["date" if name == "population" else "year"]) == {time}
    assert rows[age].tolist()[:2] == ["0", "1+"]
    assert rows.iloc[:, -1].tolist() == counts


@pytest.mark.parametrize(("text", "first", "advice", "then"), RATES_CASES, ids=[case[2] for case in RATES_CASES])
def test_the_advice_on_fertility_rates_works(tmp_path, messages, written, text, first, advice, then):
    assert advice in messages[text, first]
    run(tmp_path, text, f"--table fertility_rates {then}")
    assert written("fertility_rates")["rate"].tolist() == [0.04] * 35


@pytest.mark.parametrize(("text", "first", "advice", "then"), DEATH_RATES_CASES, ids=["table", "scale"])
def test_the_advice_on_death_rates_works(tmp_path, messages, written, text, first, advice, then):
    assert advice in messages[text, first]
    run(tmp_path, text, f"--table death_rates {then}")
    assert written("death_rates")["rate"].tolist() == [0.02, 0.03]


@pytest.mark.parametrize(("name", "text", "advice", "right"), FOLDER_CASES, ids=[case[2] for case in FOLDER_CASES])
def test_the_advice_of_a_folder_works(tmp_path, messages, name, text, advice, right):
    assert advice in messages[text, name]
    write_folder(tmp_path, name, text)
    (tmp_path / "pyrlt.toml").write_text(advice)
    assert pyrlt.load(tmp_path).table(name)[name].tolist() == right


def advice_in(path):
    """Yields the longest piece of fixed text of each refusal that names an option or a setting."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Call) and re.search(
            r"(refuse|Question|InputError|ValueError)$", ast.unparse(node.func)
        ):
            texts = [part.value for part in ast.walk(node) if isinstance(getattr(part, "value", None), str)]
            if re.search(r"(?i)(give|with|set|out|use|correct|without|as in|leave) \W?(--|input\.)", " ".join(texts)):
                yield max(texts, key=len)


def test_every_advice_has_a_case(messages):
    root = Path(pyrlt.__file__).parent
    pieces = [
        piece
        for package, names in ADVISING.items()
        for name in names
        for piece in advice_in(root / package / f"{name}.py")
    ]
    assert len(pieces) > 40
    assert [piece for piece in pieces if not any(piece in message for message in messages.values())] == []
