"""What a run says about doubtful data and doubtful tables, and what --strict refuses."""

import pandas as pd
import pytest

import pyrlt
from pyrlt.languages import Message
from pyrlt.notes import COMPLETION_RULES, Note, grouped


@pytest.fixture
def north(small):
    """Men in Northland and its two regions: complete data that raise no doubt."""
    regions = small.pop("regions").query("region.str.startswith('X1')").replace({"parent": {"X": ""}})
    return {name: f.query("region.str.startswith('X1') and sex == 'male'") for name, f in small.items()} | {
        "regions": regions
    }


def run(data, region="X1", **options):
    return pyrlt.life_tables(data, "2022-2024", **{"region": region, "method": "crude", "engine": "python"} | options)


def kinds(result, level):
    return set(result.notes.query("level == @level")["kind"])


def scaled(frames, table, factor, query="region == region"):
    frame = frames[table]
    return frames | {table: frame.assign(**{table: frame[table].mask(frame.eval(query), frame[table] * factor)})}


def relabelled(frames, table, ages, label):
    frame = frames[table].replace({"age": dict.fromkeys(map(str, ages), label)})
    if table == "deaths":
        frame["cohort"] = frame["cohort"].mask(frame["age"] == label)
    return frames | {table: frame.groupby(list(frame.columns[:-1]), dropna=False, as_index=False).sum()}


def without(frames, table, query):
    return frames | {table: frames[table].query(f"not ({query})")}


def by_age_reached(frames):
    deaths = frames["deaths"]
    deaths = deaths.assign(age_reached=(deaths["year"] - deaths["cohort"]).astype("string").fillna("101+"))
    return frames | {"deaths": deaths.groupby(["region", "sex", "year", "age_reached"])[["deaths"]].sum()}


OLD = [*range(85, 100), "100+"]
NEEDS = {
    "year-of-birth": lambda f: relabelled(f, "deaths", [70], "70"),
    "single-ages": lambda f: relabelled(f, "population", range(10, 15), "10-14"),
    "open-age": lambda f: relabelled(f, "population", OLD, "85+"),
    "unknown-age": lambda f: relabelled(f, "deaths", ["100+"], "unknown"),
    "sex-of-births": lambda f: f | {"births": scaled(f, "births", 2)["births"].assign(sex="total")},
    "missing-births": lambda f: without(f, "births", "year == 2022"),
    "sum-of-children": lambda f: without(f, "deaths", "region == 'X1'"),
    "absent-ages": lambda f: without(f, "deaths", "age == '9'"),
    "age-basis": by_age_reached,
    "exposure": lambda f: scaled(f, "population", 0, "age == '95'"),
}


def test_complete_data_pass_a_strict_run_without_a_note(north):
    result = run(north, None, strict=True, preset="international")
    assert result.notes.empty
    assert not result.life_expectancy["completed"].any()


# Only a projection takes births from rates.
@pytest.mark.parametrize("rule", [rule for rule in COMPLETION_RULES if rule != "births-from-rates"])
def test_strict_refuses_each_rule_unless_it_is_accepted(north, rule):
    data = pyrlt.load(NEEDS[rule](north))
    with pytest.raises(pyrlt.InputError, match=f'accept = \\[.*"{rule}"'):
        run(data, strict=True, settings={"accept": [other for other in COMPLETION_RULES if other != rule]})
    result = run(data, strict=True, settings={"accept": [rule]})
    assert rule in kinds(result, "completion")
    assert result.life_expectancy["completed"].item()


def test_capped_deaths_are_published_as_capped_and_noted(north):
    result = run(scaled(north, "population", 0, "age == '95'"))
    lower = north["deaths"].query("region == 'X1' and age == '95' and year - cohort == 95 and 2022 <= year < 2024")
    row = result.life_tables.iloc[95]
    assert (row["deaths"], row["exposure"], row["crude_qx"]) == (lower["deaths"].sum(), lower["deaths"].sum(), 1)
    assert result.notes.query("kind == 'exposure'")[["region", "cells"]].to_numpy().tolist() == [["X1", 1]]


def test_an_open_group_moves_the_cut_and_shows_no_counts_above(north):
    result = run(relabelled(north, "population", OLD, "85+"), preset="ine-2013")
    assert result.life_expectancy["cut_age"].item() == 85
    assert result.life_tables["crude_qx"].notna().tolist() == [True] * 85 + [False] * 26


def fewer_than_the_year_before(frames, share):
    totals = frames["deaths"].query("region == 'X1'").groupby("year")["deaths"].sum()
    return scaled(frames, "deaths", share * totals[2023] / totals[2024], "year == 2024")


def with_total(frames, factor):
    deaths = frames["deaths"]
    total = deaths.assign(sex="total", deaths=deaths["deaths"] * 2 * factor)
    return frames | {"deaths": pd.concat([deaths, deaths.assign(sex="female"), total])}


def cohort_from_age(frames):
    deaths = frames["deaths"].query("age != '100+'").groupby(["region", "sex", "year", "age"], as_index=False).sum()
    return frames | {"deaths": deaths.assign(cohort=deaths["year"] - deaths["age"].astype(int))}


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("regions-do-not-add-up", lambda f: scaled(f, "population", 1.011, "region != 'X1'")),
        (None, lambda f: scaled(f, "population", 1.01, "region != 'X1'")),
        ("sexes-do-not-add-up", lambda f: with_total(f, 1.02)),
        (None, lambda f: with_total(f, 1)),
        ("deaths-drop", lambda f: fewer_than_the_year_before(f, 0.85)),
        (None, lambda f: fewer_than_the_year_before(f, 0.95)),
        ("last-age deaths-by-age cohort-jump", lambda f: relabelled(f, "population", OLD, "85")),
        (None, lambda f: without(f, "population", f"age in {list(map(str, OLD))}")),
        ("one-triangle", cohort_from_age),
        ("births-and-infants", lambda f: scaled(f, "births", 2)),
        ("no-deaths impossible-deaths death-level", lambda f: without(f, "deaths", f"age in {list(map(str, OLD))}")),
        ("few-deaths", lambda f: scaled(scaled(scaled(f, "deaths", 0.005), "population", 0.005), "births", 0.005)),
        ("implausible-e0 impossible-deaths death-level death-rate", lambda f: scaled(f, "deaths", 0.02)),
    ],
)
def test_each_warning_and_its_threshold(north, kind, change):
    accepted = ["impossible-deaths", "deaths-drop", "death-level", "death-rate", "cohort-jump"]
    result = run(change(north), preset="ine", settings={"screening.accept": accepted})
    assert kinds(result, "warning") == set((kind or "").split())


def test_a_graduation_far_from_its_deaths_is_a_warning_and_further_a_refusal(north):
    # Brass is fitted below 85, so it cannot follow a change above.
    old = f"region == 'X12' and age in {list(map(str, OLD))}"
    poor, none = (
        run(scaled(north, "deaths", share, old), ["X11", "X12"], method=None, preset="ine") for share in (0.7, 0.4)
    )
    assert poor.notes.query("kind == 'poor-fit'")["region"].tolist() == ["X12"]
    assert poor.refused.empty
    assert none.life_expectancy["region"].tolist() == ["X11"]
    assert none.refused[["region", "step"]].to_numpy().tolist() == [["X12", "graduation"]]
    assert "deaths at ages 85-99" in none.refused["reason"].item()


@pytest.mark.parametrize(("preset", "level"), [("ine", "info"), ("ine-2013", "warning")])
def test_ines_closures_say_once_that_another_is_nearer_the_data(north, preset, level):
    notes = run(north, None, preset=preset).notes.query("kind == 'old-age-deaths'")
    assert notes["level"].tolist() == [level]
    (message,) = notes["message"]
    assert "3 of 3 tables" in message
    assert "stays nearer the data" in message


@pytest.mark.parametrize(("share", "warned"), [(1, True), (0.0005, False)])
def test_a_closure_that_misses_the_old_ages_is_a_warning_only_beyond_chance(north, share, warned):
    for table in ("deaths", "population", "births"):
        north = scaled(north, table, share)
    result = run(north, preset="ine-2013")
    assert result.life_expectancy["old_age_ratio"].item() > 1.1
    assert ("old-age-deaths" in kinds(result, "warning")) == warned


def test_the_example_warns_only_of_its_tiny_region(small):
    notes = pyrlt.life_tables(small, engine="python").notes
    assert set(notes.query("level == 'warning'")["region"]) == {"X32"}


def test_notes_that_differ_only_in_the_sex_are_shown_as_one():
    notes = [
        Note("warning", "few-deaths", "A", Message("no-interval", reason="too few", sex=sex))
        for sex in ("female", "male")
    ]
    notes += [Note("warning", "few-deaths", "B", notes[1].message), Note("info", "reading", "", "a title was skipped")]
    texts = ["too few (female, male) [A]", "too few (male) [B]", "a title was skipped"]
    assert [group.text for group in grouped(notes)] == texts
