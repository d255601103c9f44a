"""The named recipes, on made-up files in the layouts of their sources."""

import tomllib
import zipfile
from datetime import date, timedelta
from itertools import pairwise, product

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.errors import InputError
from pyrlt.reading import recipe_files
from pyrlt.reading.recipe import Recipe

pytestmark = pytest.mark.slow

GROUPS = [*(f"{age}-{age + 4}" for age in range(0, 100, 5)), "100+"]
SINGLE = [*map(str, range(100)), "100+"]


def saved(path, header, rows, titles=""):
    path.write_text(titles + pd.DataFrame(rows, columns=header.split(",")).to_csv(index=False, lineterminator="\n"))
    return path


def imported(path, recipe, table="population", **options):
    """Returns the counts by region, sex, year or date, and age."""
    pyrlt.import_files(path, path.parent / "out", recipe=recipe, **options)
    rows = pd.read_csv(path.parent / "out" / f"{table}.csv", dtype=str)
    time = "date" if table == "population" else "year"
    return rows.set_index(["region", "sex", time, "age"])[table].astype(float).to_dict()


@pytest.mark.parametrize("name", recipe_files.named_recipes())
def test_each_is_a_recipe_that_says_what_it_is_for(name):
    lines, text = recipe_files.load(name)
    assert Recipe.of(lines).columns and text.startswith("# ") and lines == tomllib.loads(text)


def test_an_unknown_name_lists_the_known_ones(tmp_path):
    with pytest.raises(InputError, match=r"wpp is no file.* stmf, .*wpp-deaths"):
        pyrlt.import_files(saved(tmp_path / "a.csv", "a", []), tmp_path / "out", recipe="wpp")


# The US Census Bureau


def census_rows(top, years):
    """Returns the sex, the age, the base and the estimates. Sex 0 is both, and age 999 is all."""
    people = {age: 1000 - age for age in range(top + 1)}
    people[999] = sum(people.values())
    return [[sex, age, 7, *(n * (sex or 3) * k for k in years)] for sex in range(3) for age, n in people.items()]


def test_the_nation_is_of_1_july_and_its_last_age_is_open(tmp_path):
    header = "SEX,AGE,ESTIMATESBASE2020,POPESTIMATE2020,POPESTIMATE2021"
    found = imported(saved(tmp_path / "nc.csv", header, census_rows(100, [1, 2])), "us-census-nation")
    assert found == {
        ("country", sex, f"{2019 + k}-07-01", label): (1000 - age) * code * k
        for (code, sex), k, (age, label) in product([(1, "male"), (2, "female")], [1, 2], enumerate(SINGLE))
    }


def test_a_lost_row_of_the_nation_is_refused(tmp_path):
    rows = [row for row in census_rows(100, [1]) if row[:2] != [1, 50]]
    path = saved(tmp_path / "nc.csv", "SEX,AGE,ESTIMATESBASE2020,POPESTIMATE2020", rows)
    with pytest.raises(InputError, match="999"):
        imported(path, "us-census-nation")


def test_the_states(tmp_path):
    header = "SUMLEV,REGION,DIVISION,STATE,NAME,SEX,AGE,ESTBASE2020_CIV,POPEST2020_CIV"
    places = [["010", 0, 0, 0, "United States"], ["040", 2, 3, 39, "Ohio"]]
    path = saved(tmp_path / "sc.csv", header, [place + row for place in places for row in census_rows(85, [1])])
    found = imported(path, "us-census-states", select={"region": "Ohio"})
    assert len(found) == 2 * 86 and found["Ohio", "female", "2020-07-01", "85+"] == 2 * 915
    with pytest.raises(InputError, match="names no column"):
        imported(path, "us-census-nation")


def counties(path):
    broad = ["UNDER5", "AGE513", "AGE1417", "AGE1824", "AGE16PLUS", "AGE18PLUS"]
    broad += ["AGE1544", "AGE2544", "AGE4564", "AGE65PLUS"]
    people = {f"AGE{age}{age + 4}": 100 + age for age in range(0, 85, 5)} | {"AGE85PLUS": 50}
    people = {"POPEST": sum(people.values())} | dict.fromkeys(broad, 9) | people | {"MEDIAN_AGE": 39.1}
    names = ",".join(f"{name}_{sex}" for name in people for sex in ("TOT", "MALE", "FEM"))
    rows = [
        [50, state, 1, name, "Adams County", year, *(n * year * k for n in people.values() for k in (3, 1, 2))]
        for (state, name), year in product([(39, "Ohio"), (19, "Iowa")], [1, 2, 3])
    ]
    return saved(path, "SUMLEV,STATE,COUNTY,STNAME,CTYNAME,YEAR," + names.replace("POPEST_TOT", "POPESTIMATE"), rows)


def test_the_counties_have_a_key_for_the_year(tmp_path):
    found = imported(counties(tmp_path / "cc-est2021-agesex-all.csv"), "us-census-counties")
    assert len(found) == 2 * 2 * 2 * 18
    assert found["Ohio Adams County", "male", "2020-07-01", "5-9"] == 105 * 2
    assert found["Iowa Adams County", "female", "2021-07-01", "85+"] == 50 * 3 * 2


def test_counties_with_another_key_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not fit"):
        imported(counties(tmp_path / "CC-EST2020-AGESEX-ALL.csv"), "us-census-counties")


# The World Health Organization

WHO_DEATHS = "Country,Admin1,SubDiv,Year,List,Cause,Sex,Frmat,IM_Frmat," + ",".join(
    [*(f"Deaths{n}" for n in range(1, 27)), *(f"IM_Deaths{n}" for n in range(1, 5))]
)
WHO_AGES = [0, 1, 2, 3, 4, *range(5, 100, 5)]
FORMATS = {  # the first age of each group
    "00": WHO_AGES,
    "01": [0, 1, 2, 3, 4, *range(5, 90, 5)],
    "02": [0, 1, *range(5, 90, 5)],
    "03": [0, 1, 2, 3, 4, *range(5, 80, 5)],
    "04": [0, 1, *range(5, 80, 5)],
    "05": [0, 1, *range(5, 75, 5)],
    "06": [0, 1, *range(5, 70, 5)],
    "07": [0, 1, *range(5, 80, 10)],
    "08": [0, 1, *range(5, 70, 10)],
}


def who_counts(form, factor=1):
    counts = [(age + 1) * factor if age in FORMATS[form] else "" for age in WHO_AGES]
    return [sum(filter(None, counts)) + 3, *counts, 3]


def who_series(form):
    starts = FORMATS[form]
    closed = {str(a) if b == a + 1 else f"{a}-{b - 1}": a + 1 for a, b in pairwise(starts)}
    return closed | {f"{starts[-1]}+": starts[-1] + 1, "unknown": 3}


def who_deaths(year, listed, cause, sex=1, factor=1, form="00", place=(4240, "", "")):
    return [*place, year, listed, cause, sex, form, "01", *who_counts(form, factor), 1, 0, 0, 0]


def test_each_format_of_ages(tmp_path):
    rows = [who_deaths(2000 + int(form), "104", "AAA", form=form) for form in FORMATS]
    expected = [(str(2000 + int(form)), age, n) for form in FORMATS for age, n in who_series(form).items()]
    found = imported(saved(tmp_path / "Morticd10_part1", WHO_DEATHS, rows), "who-deaths", "deaths")
    assert found == {("4240", "male", year, age): n for year, age, n in expected}
    header = "Country,Admin1,SubDiv,Year,Sex,Frmat," + ",".join(f"Pop{n}" for n in range(1, 27)) + ",Lb"
    rows = [[4240, "", "", 2000 + int(form), 2, form, *who_counts(form), 77] for form in FORMATS]
    found = imported(saved(tmp_path / "pop", header, rows), "who-population")
    assert found == {("4240", "female", f"{year}-07-01", age): n for year, age, n in expected}


def test_all_causes_are_told_by_the_list(tmp_path):
    lists = {"07A": "A000", "07B": "B000", "08A": "A000", "08B": "B000", "09A": "B00", "09B": "B00", "09N": "B00"}
    lists |= {"09C": "C001", "101": "1000", "103": "AAA", "104": "AAA", "10M": "AAA", "UE1": "CH00"}
    rows = [
        who_deaths(year, listed, cause, factor=1 if cause == own else 2)
        for year, (listed, own) in enumerate(lists.items(), 1990)
        for cause in sorted(set(lists.values()))
    ]
    found = imported(saved(tmp_path / "Morticd", WHO_DEATHS, rows), "who-deaths", "deaths")
    assert found == {("4240", "male", str(y), age): n for y in range(1990, 2003) for age, n in who_series("00").items()}


def test_a_part_of_a_country_is_a_region_of_its_own(tmp_path):
    places = [(2070, "", ""), (2070, 901, ""), (2070, "", "A35")]
    rows = [who_deaths(2000, "104", "AAA", sex, k, place=own) for k, own in enumerate(places, 1) for sex in (2, 9)]
    found = imported(saved(tmp_path / "Morticd", WHO_DEATHS, rows), "who-deaths", "deaths")
    infants = {key[:2]: n for key, n in found.items() if key[3] == "0"}
    assert infants == {("2070", "female"): 1, ("2070-901", "female"): 2, ("2070-A35", "female"): 3}


# The Short-Term Mortality Fluctuations


def stmf(path, lacking=(), repeated=0):
    """Saves the weeks from the last of 2018 to the tenth of 2022. Each day has as many deaths as its week's number."""
    weeks = [(date(2018, 12, 24) + timedelta(weeks=n)).isocalendar()[:2] for n in range(168)]
    rows = [
        ["NLD", year, week, sex, *[7 * week * k] * 5, 35 * week * k, *[0.001] * 6, 0, 0, int(year > 2020)]
        for year, week in weeks
        for sex, k in (("m", 1), ("f", 2), ("b", 3))
        if (year, week) not in lacking
    ]
    ages = ["0_14", "15_64", "65_74", "75_84", "85p", "Total"]
    names = ",".join(kind + age for kind in "DR" for age in ages)
    titles = "#Short-term Mortality Fluctuations. Last modified: 2022-04-01\n#Weekly deaths and death rates\n"
    return saved(path, f"CountryCode,Year,Week,Sex,{names},Split,SplitSex,Forecast", rows + rows[:repeated], titles)


@pytest.mark.parametrize(
    ("lacking", "options", "years"),
    [
        ((), {}, [2019, 2020, 2021]),
        ((), {"select": {"year": 2021}}, [2021]),
        ([(2020, 53)], {}, [2019]),
        ([(2019, 30)], {"absent_as_zero": True}, [2020, 2021]),
    ],
)
def test_weeks_make_whole_calendar_years(tmp_path, lacking, options, years):
    found = imported(stmf(tmp_path / "stmf.csv", lacking), "stmf", "deaths", **options)
    assert found == {
        ("NLD", sex, str(year), age): k * pd.date_range(f"{year}-01-01", f"{year}-12-31").isocalendar().week.sum()
        for (sex, k), year in product([("male", 1), ("female", 2)], years)
        for age in ("0-14", "15-64", "65-74", "75-84", "85+")
    }


@pytest.mark.parametrize(
    ("repeated", "options", "message"), [(1, {}, "rows are repeated"), (0, {"table": "population"}, "only for events")]
)
def test_weeks_that_make_no_sum_are_refused(tmp_path, repeated, options, message):
    with pytest.raises(InputError, match=message):
        pyrlt.import_files(stmf(tmp_path / "stmf.csv", repeated=repeated), tmp_path / "out", recipe="stmf", **options)


# The World Population Prospects

WPP = "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,VarID,Variant,Time"
PLACES = [
    [1, 900, "", "", "", 1, 1, "World", 0, "World"],
    [2, 516, "", "NAM", "NA", 516, 4, "Country/Area", 913, "Namibia"],
    ["", 5507, "", "", "", "", "", "", "", "A group, of countries"],
    [3, 620, 7, "PRT", "PT", 620, 4, "Country/Area", 925, "Portugal"],
]
VARIANTS = [[2, "Medium"], [3, "High"]]


def wpp_counts(path, word, ages):
    rows = [
        [*place, *variant, year, year + 0.5, age, at, 1, *(round((1.125 + at) * variant[0] * k, 3) for k in (1, 2, 3))]
        for place, variant, year, (at, age) in product(PLACES, VARIANTS, [2022, 2023], enumerate(ages))
    ]
    return saved(path, f"{WPP},MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,{word}Male,{word}Female,{word}Total", rows)


@pytest.mark.parametrize(
    ("name", "word", "table", "ages", "time"),
    [
        ("Population1JanuaryBySingleAgeSex", "Pop", "population", SINGLE, "2023-01-01"),
        ("PopulationByAge5GroupSex", "Pop", "population", GROUPS, "2023-07-01"),
        ("DeathsBySingleAgeSex", "Death", "deaths", SINGLE, "2023"),
    ],
)
def test_the_csv_files_of_counts(tmp_path, name, word, table, ages, time):
    path = wpp_counts(tmp_path / f"WPP2024_{name}_Medium_1950-2023.csv", word, ages)
    assert imported(path, f"wpp-{table}" + "-january" * ("January" in name), table, select={"year": 2023}) == {
        (region, sex, time, age): (2250 + 2000 * at) * k
        for region, (sex, k), (at, age) in product(["NAM", "PRT"], [("male", 1), ("female", 2)], enumerate(ages))
    }


@pytest.mark.parametrize(
    "name",
    [
        "1JanuaryByAge5GroupSex_Medium",
        "ExposureByAge5GroupSex_Medium",
        "ByAge5GroupSex_Percentage_Medium",
        "BySingleAgeSex_Medium_Percentage_1950-2023",
    ],
)
def test_a_file_that_may_be_of_something_else_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="does not fit"):
        imported(wpp_counts(tmp_path / f"WPP2024_Population{name}.csv", "Pop", GROUPS), "wpp-population")


def test_a_file_in_an_archive_is_known_by_its_own_name(tmp_path):
    path = wpp_counts(tmp_path / "WPP2022_PopulationByAge5GroupSex_Medium.csv", "Pop", GROUPS)
    with zipfile.ZipFile(tmp_path / "downloads.zip", "w") as archive:
        archive.write(path, f"un/{path.name}")
    assert imported(tmp_path / "downloads.zip", "wpp-population")["PRT", "male", "2022-07-01", "0-4"] == 2250


def wpp_workbook(path, headings, figures, sheets=("Estimates",)):
    labels = ["Index", "Variant", "Region, subregion, country or area *", "Notes", "Location code", "ISO3 Alpha-code"]
    labels += ["ISO2 Alpha-code", "SDMX code**", "Type", "Parent code", "Year"]
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        for year, sheet in enumerate([*sheets, "Medium variant"], 2020):
            rows = [[1, sheet, "World", "", 900, "", "", 1, "World", 0, year, *own] for own in figures]
            rows += [[2, sheet, "Groups", "a", 1802, "", "", "", "Label/Separator", 0, "", *["..."] * len(headings)]]
            rows += [[3, sheet, "Portugal", "", 620, "PRT", "PT", 620, "Country/Area", 925, year, *f] for f in figures]
            rows += [[4, sheet, "Europe", "", 908, "", "", 150, "Region", 0, year, *own] for own in figures]
            pd.DataFrame(rows, columns=labels + headings).to_excel(book, sheet_name=sheet, startrow=16, index=False)
            book.sheets[sheet].write_column("E9", ["World Population Prospects 2024", "File 1, 1950-2100", sheet])
        pd.DataFrame({"Notes": ["(a) A note."]}).to_excel(book, sheet_name="NOTES")
    return path


@pytest.mark.parametrize(
    ("name", "table", "ages", "sex", "time"),
    [
        ("POP_F01_3_POPULATION_SINGLE_AGE_FEMALE", "population", SINGLE, "female", "2020-07-01"),
        ("POP_F02_1_POPULATION_5-YEAR_AGE_GROUPS_BOTH_SEXES", "population", GROUPS, "total", "2020-07-01"),
        ("MORT_F01_2_DEATHS_SINGLE_AGE_MALE", "deaths", SINGLE, "male", "2020"),
    ],
)
def test_the_workbooks_of_counts(tmp_path, name, table, ages, sex, time):
    path = wpp_workbook(tmp_path / f"WPP2024_{name}.xlsx", ages, [[at + 0.0125 for at in range(len(ages))]])
    found = imported(path, f"wpp-{table}-workbook", table)
    assert found == {("PRT", sex, time, age): 1000 * at + 12.5 for at, age in enumerate(ages)}


def life_table(starts):
    """Returns the UN's columns from the age on, with a death rate of 0.02 at all ages, so that e0 is 50."""
    widths, lx = np.append(np.diff(starts), -1), 1e5 * np.exp(-0.02 * np.array(starts))
    dx = lx - np.append(lx[1:], 0)
    ax = np.where(widths > 0, 50 - widths * (lx - dx) / dx, 50)
    columns = [starts, widths, 0.02, dx / lx, 1 - dx / lx, lx, dx, 50 * dx, 0.9, 50 * lx, 50, ax]
    return pd.DataFrame(dict(enumerate(columns))).astype(object).to_numpy().tolist()


def expectancies(path, recipe, **options):
    found = pyrlt.from_rates(path, recipe=recipe, engine="python", **options).life_expectancy
    return found.set_index(["region", "sex", "period"])["e0"].to_dict()


LIFE_TABLES = [([0, 1, *range(5, 101, 5)], ["0", "1-4", *GROUPS[1:]]), (list(range(101)), SINGLE)]


@pytest.mark.parametrize(("starts", "ages"), LIFE_TABLES)
def test_the_csv_files_of_life_tables(tmp_path, starts, ages):
    rows = [
        [*place, *variant, 2023, 2023.5, 3, "Total", age, *own]
        for place, variant, (age, own) in product(PLACES, VARIANTS, zip(ages, life_table(starts), strict=True))
    ]
    header = f"{WPP},MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,ex,ax"
    found = expectancies(saved(tmp_path / "tables.csv", header, rows), "wpp-life-tables")
    assert found == pytest.approx({("NAM", "total", "2023"): 50, ("PRT", "total", "2023"): 50})
    found = expectancies(tmp_path / "tables.csv", "wpp-life-tables", select={"region": "p*"})
    assert found == pytest.approx({("PRT", "total", "2023"): 50})


@pytest.mark.parametrize(
    ("name", "starts"),
    [("F07_2_ABRIDGED_LIFE_TABLE", LIFE_TABLES[0][0]), ("F06_2_SINGLE_AGE_LIFE_TABLE_ESTIMATES", LIFE_TABLES[1][0])],
)
def test_the_workbooks_of_life_tables(tmp_path, name, starts):
    headings = (
        "Age (x);Age interval (n);Central death rate m(x,n);Probability of dying q(x,n);"
        "Probability of surviving p(x,n);Number of survivors l(x);Number of deaths d(x,n);"
        "Number of person-years lived L(x,n);Survival ratio S(x,n);Person-years lived T(x);"
        "Expectation of life e(x);Average number of years lived a(x,n)"
    )
    rows = life_table(starts)
    rows[-1][3:5] = "…", "…"  # some revisions give the open group no q
    sheets = ["Estimates 1950-1986", "Estimates 1987-2023"]
    path = wpp_workbook(tmp_path / f"WPP2024_MORT_{name}_MALE.xlsx", headings.split(";"), rows, sheets)
    found = expectancies(path, "wpp-life-tables-workbook")
    assert found == pytest.approx({("PRT", "male", "2020"): 50, ("PRT", "male", "2021"): 50})
