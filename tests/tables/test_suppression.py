"""A series that a rule withholds has no figure anywhere."""

import re

import pandas as pd
import pytest

import pyrlt
from pyrlt import InputError, steps
from tests.r_helpers import contents
from tests.tables.villages import villages

SMALL = {"suppression.person_years": 5000}
FLAWS = {
    "suppression.empty_age_group": True,
    "suppression.more_deaths_than_people": True,
    "suppression.no_deaths_in_last_group": True,
}


def chiang(data, settings, **options):
    return pyrlt.life_tables(data, 2020, preset="chiang", engine="python", settings=settings, **options)


def withheld(result, *columns):
    rows = result.refused.query("step == 'suppression'")
    return [" ".join(row) for row in rows[["region", *columns]].to_numpy()]


def test_each_rule_withholds_its_series_and_leaves_the_others_as_they_were():
    result, plain = chiang(villages(), SMALL | FLAWS), chiang(villages(), {}, region=["town", "above"])
    rules = result.refused.set_index("region")["reason"].str.extract(r"suppression\.(\w+)")[0]
    assert rules.to_dict() == {
        "limit": "person_years",
        "empty": "empty_age_group",
        "deadly": "more_deaths_than_people",
        "ageless": "no_deaths_in_last_group",
    }
    assert result.abridged.to_csv() == plain.abridged.to_csv()


def test_a_limit_of_deaths_is_at_most_so_many():
    deaths = villages()["deaths"].query("region == 'town'")["deaths"].sum()
    assert chiang(villages(), {"suppression.deaths": deaths - 1}).life_expectancy["region"].tolist() == ["town"]
    with pytest.raises(InputError, match=r"Every table was refused:\n.*by suppression.deaths"):
        chiang(villages(), {"suppression.deaths": deaths})


def test_ages_that_the_data_lack_or_join_are_no_empty_group():
    data = villages({"town": 4000, "empty": 400})
    for name in ("deaths", "exposure"):
        rows = data[name].replace({"age": {"5-9": "5-14", "10-14": "5-14"}})
        data[name] = rows.groupby(["region", "sex", "year", "age"], as_index=False).sum()
    assert withheld(chiang(data, FLAWS)) == []
    old = {name: rows[rows["age"].str.match(r"[6-9]\d")] for name, rows in data.items() if name != "regions"}
    assert withheld(chiang(data | old, FLAWS)) == []


@pytest.mark.slow
def test_cohorts_are_judged_by_the_counts_that_their_table_rests_on(small):
    def run(**rule):
        return pyrlt.life_tables(
            small, region=["X31", "X32"], sex="male", engine="python", settings={"suppression": rule}
        )

    people = (
        small["population"].query("region == 'X32' and sex == 'male' and '2023' < date < '2025'")["population"].sum()
    )
    deaths = small["deaths"].query("region == 'X32' and sex == 'male' and year >= 2022")
    reached = deaths["cohort"] + deaths["age"].astype(str).str.rstrip("+").astype(int)
    died = deaths.loc[reached.between(2022, 2023), "deaths"].sum()
    assert withheld(run(person_years=people)) == withheld(run(deaths=died)) == ["X32"]
    assert withheld(run(person_years=people - 1, deaths=died - 1)) == []


@pytest.mark.slow
def test_the_children_of_a_withheld_parent_take_the_next_region_above(small):
    people = small["population"]
    people.loc[(people["region"] == "X1") & (people["age"].astype(str) == "0"), "population"] = 0
    settings = {"suppression.empty_age_group": True, "screening.accept": list(pyrlt.notes.SCREENED)}
    settings["tables"] = {"regions": "X11", "sexes": "male"}
    result = pyrlt.life_tables(small, engine="python", settings=settings)
    assert result.life_expectancy[["standard", "compared_with"]].values.tolist() == [["X", "X"]]
    assert result.refused.empty


@pytest.mark.slow
def test_a_census_table_for_both_sexes_is_withheld_with_either(small):
    options = {"region": ["X31", "X32"], "sex": "total", "method": "king-karup", "engine": "python"}
    assert withheld(pyrlt.life_tables(small, settings=SMALL, **options), "sex") == ["X32 total"]


def test_each_group_is_judged_by_its_own_counts(tmp_path):
    many, few = villages({"town": 4000}), villages({"town": 200})
    data = many | {n: pd.concat([many[n].assign(work="a"), few[n].assign(work="b")]) for n in ("deaths", "exposure")}
    result = chiang(data, SMALL, by="work", out=tmp_path)
    assert withheld(result, "work") == ["town b"]
    assert set(result.abridged["work"]) == {"a"}


def odd_village(folder, size, rise=5):
    """Men of one village, whose counts draw warnings that quote them. Its women are many."""
    men, women = villages({"town": 4000, "hamlet": size}), villages({"town": 4000, "hamlet": 3000}, "female")
    folder.mkdir()
    men["regions"].to_csv(folder / "regions.csv", index=False)
    for name in ("deaths", "exposure"):
        rows = pd.concat([men[name], women[name]], ignore_index=True)
        rows = pd.concat([rows.assign(year=year) for year in range(2016, 2021)], ignore_index=True)
        rows.loc[rows.eval("region == 'hamlet' and sex == 'male' and year == 2020"), name] *= (
            rise if name == "deaths" else 1
        )
        rows.to_csv(folder / f"{name}.csv", index=False)
    return folder


@pytest.mark.slow
@pytest.mark.r
def test_no_file_and_no_line_of_the_terminal_has_a_withheld_figure(tmp_path, cli_here):
    def written(name, size, *options):
        arguments = ["--preset", "chiang", "--period", 2020, "--sex", "male", "--sex", "female", "--xlsx"]
        run = cli_here("tables", odd_village(tmp_path / f"in-{name}", size), "--out", name, *arguments, *options)
        assert run.returncode == 0, run.stderr
        texts = {file: data.decode() for file, data in contents(tmp_path / name).items() if "xlsx" not in file}
        sheets = pd.read_excel(tmp_path / name / "life_tables.xlsx", sheet_name=None, engine="calamine")
        texts["workbook"] = "".join(sheet.to_csv() for sheet in sheets.values())
        return texts | {"terminal": run.stdout + run.stderr}

    accept = ["--set", f"screening.accept={list(pyrlt.notes.SCREENED)}"]
    rule = [*accept, "--set", "suppression.person_years=5000"]
    shown, hidden, other = written("a", 243, *accept), written("b", 243, *rule), written("c", 211, *rule)
    e0 = pd.read_csv(tmp_path / "a" / "life_expectancy.csv").query("region == 'hamlet' and sex == 'male'")["e0"].item()
    figures = re.compile(rf"\b({str(e0)[:7]}|{e0:.2f}\b|4,860\b|585 deaths)")  # with its person-years and old deaths
    assert {"terminal", "workbook", "run.json", "report.html"} <= {
        name for name in shown if figures.search(shown[name])
    }
    assert [name for name in hidden if figures.search(hidden[name])] == []
    assert "hamlet male" in shown["crosscheck.csv"] and "hamlet male" not in hidden["crosscheck.csv"]
    assert "the counts look wrong" in hidden["run.json"]

    # The report packs its figures, where no search finds them. So other counts must give the very same files.
    def same(text):
        return re.sub(r"\b[0-9a-f]{12,64}\b|\d{4}-\d\d-\d\d[T ][\d:.+Z]+|\b(in-)?[bc]\b", "", text)

    assert [name for name in hidden if same(hidden[name]) != same(other[name])] == []


def test_the_refusal_of_the_other_tables_of_a_region_quotes_no_withheld_count(tmp_path):
    reasons = chiang(odd_village(tmp_path / "data", 243, rise=100), SMALL).refused.set_index("sex")["reason"]
    assert reasons["total"].startswith("the counts look wrong (they are withheld here")


def test_what_cannot_withhold_refuses(small_folder):
    (small_folder / "pyrlt.toml").write_text("[suppression]\nperson_years = 5000\n")
    rates = pd.DataFrame({"age": range(3), "qx": [0.1, 0.2, 1]})
    with pytest.raises(InputError, match=r"^In pyrlt.toml: suppression.person_years .* every series"):
        pyrlt.project(small_folder, engine="python")
    with pytest.raises(InputError, match=r"^In pyrlt.toml: suppression.person_years"):
        pyrlt.from_rates(rates, config=small_folder / "pyrlt.toml", engine="python")
    off = {"suppression.person_years": False}
    assert len(pyrlt.from_rates(rates, config=small_folder / "pyrlt.toml", settings=off, engine="python").life_tables)
    with pytest.raises(InputError, match=r"X32 male 2022-2024: it is withheld"):
        steps.crude(small_folder, region="X32", sex="male", engine="python")
    with pytest.raises(InputError, match=r"no table for limit male 2020: it is withheld"):
        pyrlt.compare(villages(), 2020, region=["town", "limit"], preset="chiang", settings=SMALL, engine="python")
