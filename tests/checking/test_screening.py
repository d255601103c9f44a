"""A run notices the mistakes that are planted in its counts, and leaves sound counts alone."""

import json
import re
import time

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.notes import SCREENED


@pytest.fixture(scope="module")
def country(decades):
    """One region and three years, so that there is little to compare with."""
    return {name: frame.query("year >= 2022") for name, frame in decades.items()}


@pytest.fixture(scope="module")
def decades(_example):
    frames = {name: _example[name].query("region == 'X'") for name in ("deaths", "population", "births")}
    frames["population"] = frames["population"].assign(year=lambda frame: frame["date"].str[:4].astype(int))
    return {name: frame.query("year >= 2010") for name, frame in frames.items()}


def times(frames, table, factor, where="year > 0"):
    frame = frames[table]
    chosen = frame.assign(x=frame["age"].str.rstrip("+").astype(int)).eval(where)
    return frames | {table: frame.assign(**{table: frame[table] * np.where(chosen, factor, 1)})}


def swapped(frames, *tables):
    other = {"male": "female", "female": "male"}
    return frames | {name: frames[name].assign(sex=frames[name]["sex"].map(other)) for name in tables}


def inputs(frames):
    return frames | {"population": frames["population"].drop(columns="year", errors="ignore")}


def run(frames, period="2022-2024", **options):
    options = {"preset": "international", "sex": "male", "engine": "python"} | options
    return pyrlt.life_tables(inputs(frames), period, **options)


def accepting(frames, *kinds, **options):
    """Checks that a run is refused with the advice to accept these kinds, and returns the warnings once they are."""
    with pytest.raises(pyrlt.InputError, match=re.escape(f"screening.accept = {json.dumps(kinds)}")):
        run(frames, **options)
    return warnings(run(frames, settings={"screening.accept": kinds}, **options))


def warnings(result):
    notes = result.notes[(result.notes["level"] == "warning") & result.notes["kind"].isin(SCREENED)]
    return dict(zip(notes["kind"], notes["message"], strict=True))


@pytest.mark.parametrize(
    ("where", "ages", "options"),
    [
        ("60 <= x <= 64", "60-64", {}),
        ("60 <= x <= 64", "60-64", {"method": "king-karup"}),
        ("60 <= x <= 64", "60-64", {"preset": "hmd", "period": "2024"}),
        ("x == 0", "0", {}),
        ("x == 66", "66", {}),
    ],
)
def test_missing_deaths_are_named_with_those_expected(country, where, ages, options):
    if "period" in options:  # no other year
        country = country | {"deaths": country["deaths"].query("year == 2024")}
    message = accepting(times(country, "deaths", 0, where), "deaths-by-age", **options)["deaths-by-age"]
    year, expected = re.match(rf"0 deaths at ages {ages} in (\d+), where about ([\d,]+) are expected", message).groups()
    first, last = int(ages.split("-")[0]), int(ages.split("-")[-1])
    true = country["deaths"].query(f"sex == 'male' and year == {year}")
    true = true.loc[true["age"].isin(map(str, range(first, last + 1))), "deaths"].sum()
    assert float(expected.replace(",", "")) == pytest.approx(true, rel=0.25 if first else 1)


@pytest.mark.parametrize(("first", "last"), [(50, 69), (0, 49)])
def test_a_wide_band_with_no_rows_is_refused_until_it_is_accepted(country, first, last):
    deaths = country["deaths"]
    frames = country | {"deaths": deaths[~deaths["age"].isin(map(str, range(first, last + 1)))]}
    assert f"0 deaths at ages {first}-{last} " in accepting(frames, "impossible-deaths")["impossible-deaths"]


def test_a_refusal_spares_the_other_sex_and_the_other_years(country):
    frames = times(country, "deaths", 0, "50 <= x <= 69 and sex == 'male' and year == 2024")
    result = run(frames, ["2022", "2024"], sex=["male", "female"])
    assert result.refused[["sex", "period", "step"]].to_numpy().tolist() == [["male", "2024", "counts"]]
    assert len(result.life_expectancy) == 3


def test_counts_that_a_run_does_not_use_are_not_held_against_it(country):
    assert not warnings(run(times(country, "population", 0.001, "year == 2025"), strict=True))


def test_cumulated_deaths(country):
    deaths = country["deaths"]
    same = [deaths["sex"], deaths["age"], (deaths["year"] - deaths["cohort"]).fillna(-1)]
    cumulated = deaths.assign(deaths=deaths.groupby(same)["deaths"].cumsum())
    with pytest.raises(pyrlt.InputError, match="cumulated-deaths"):
        run(country | {"deaths": cumulated})


@pytest.mark.parametrize(("factor", "kind"), [(1.4, "deaths-rise"), (0.88, "deaths-drop")])
def test_strict_refuses_a_year_that_jumps_and_its_advice_works(country, factor, kind):
    frames = times(country, "deaths", factor, "year == 2024")
    with pytest.raises(pyrlt.InputError, match=f'screening.accept = .*"{kind}"') as refusal:
        run(frames, strict=True, settings={"accept": "exposure"})
    accepted = str(refusal.value).rpartition("[")[2].rstrip("]").replace('"', "").split(", ")
    assert kind in warnings(run(frames, strict=True, settings={"accept": "exposure", "screening.accept": accepted}))


@pytest.mark.parametrize("tables", [["deaths"], ["population"], ["deaths", "population"]])
def test_swapped_sexes_name_the_table(country, tables):
    message = accepting(swapped(country, *tables), "swapped-sexes")["swapped-sexes"]
    assert f"swapped in the {' and the '.join(tables)};" in message


@pytest.mark.parametrize(
    ("table", "factor", "where", "kind"),
    [
        ("deaths", 0.5, "year == 2024", "deaths-drop"),
        ("deaths", 0.8, "year == 2023", "deaths-drop"),
        ("deaths", 0.5, "year == 2022", "deaths-drop"),
        ("deaths", 2, "year == 2024", "deaths-rise"),
        ("deaths", 2, "year == 2022", "deaths-rise"),  # in the pandemic, but at every age
        ("deaths", 2, "year == 2023 and sex == 'male'", "deaths-rise"),
        ("deaths", 2, "year > 0", "death-level"),
        ("deaths", 2, "70 <= x <= 79", "deaths-by-age"),
        ("population", 2, "year == 2023", "spike"),
        ("population", 0.5, "60 <= x <= 69", "cohort-jump"),
    ],
)
def test_counts_that_nothing_explains_are_refused_until_they_are_accepted(country, table, factor, where, kind):
    frames = times(country, table, factor, where)
    with pytest.raises(pyrlt.InputError, match=f'screening.accept = .*"{kind}"') as refusal:
        run(frames)
    accepted = json.loads(re.search(r"accept = (\[.*?\])", str(refusal.value))[1])
    assert kind in warnings(run(frames, settings={"screening.accept": accepted}))


@pytest.mark.parametrize(
    ("changes", "period"),
    [
        ([("deaths", 2.2, "2020 <= year <= 2021 and x >= 35")], "2019-2021"),  # a pandemic as hard as Peru's
        ([("deaths", 2.2, "2020 <= year <= 2021 and x >= 35")], "2020-2022"),
        ([("deaths", 1.4, "2021 <= year <= 2022 and x >= 35")], "2021-2023"),
        ([("deaths", 40, "year == 2018 and 20 <= x <= 44 and sex == 'male'")], "2017-2019"),  # a war
        ([(table, 0.7, "year >= 2024") for table in ("deaths", "population")], "2022-2024"),  # a province is lost
    ],
)
@pytest.mark.parametrize("alone", [True, False])
def test_real_events_are_not_refused(decades, changes, period, alone):
    frames, (first, last) = decades, map(int, period.split("-"))
    for change in changes:
        frames = times(frames, *change)
    if alone:
        frames = frames | {"deaths": frames["deaths"].query(f"{first} <= year <= {last}")}
    assert len(run(frames, period).life_expectancy) == 1


def test_a_sum_of_regions_is_refused_like_its_parts(small):
    frames = small | {"deaths": small["deaths"].query("region != 'X'")}
    with pytest.raises(pyrlt.InputError, match="deaths-drop"):
        pyrlt.life_tables(times(frames, "deaths", 0.5, "year == 2024"), region="X", engine="python")


def test_check_says_what_a_run_would_refuse(decades):
    frames = inputs(times(decades, "deaths", 0.5, "year == 2024"))
    found = pyrlt.check(frames)
    refused = found.periods.query("not possible")
    assert set(refused["period"]) == {"2022-2024"}
    assert refused["lacking"].str.endswith('screening.accept = ["deaths-drop"]').all()
    assert found.single_years["years"].item().endswith("-2023")
    mortality = found.projections.query("component == 'mortality'").set_index("base_year")
    with pytest.raises(pyrlt.InputError) as refusal:
        pyrlt.project(frames, 2026, only="mortality", engine="python")
    assert (mortality.loc[2024, "lacking"], mortality.loc[2023, "possible"]) == (str(refusal.value), True)
    assert pyrlt.check(frames, settings={"screening.accept": "deaths-drop"}).periods["possible"].all()


def test_the_pandemic_is_a_note_and_stops_no_strict_run(country):
    result = run(times(country, "deaths", 1.25, "year == 2022"), strict=True)
    assert result.notes.query("kind == 'deaths-rise'")["level"].tolist() == ["info"]


def test_a_pandemic_that_doubles_the_deaths_of_the_old_is_not_refused_in_any_year(country):
    assert len(run(times(country, "deaths", 2, "year == 2023 and x >= 50")).life_expectancy) == 1


def test_a_projection_screens_its_counts(_example):
    frames = {name: _example[name].query("region == 'X'") for name in ("deaths", "population", "births")}
    options = {"to": 2026, "only": "mortality", "engine": "python"}
    with pytest.raises(pyrlt.InputError, match="0 deaths at ages 50-69 in 2010"):
        pyrlt.project(times(frames, "deaths", 0, "50 <= x <= 69 and year == 2010"), **options)
    with pytest.raises(pyrlt.InputError, match="swapped-sexes"):
        pyrlt.project(swapped(frames, "deaths"), **options)


@pytest.mark.slow
def test_a_projection_refuses_a_region_s_bad_year_and_leaves_out_a_small_area_s(_example):
    frames = {name: _example[name] for name in ("regions", "deaths", "population", "births")}
    frames["deaths"] = frames["deaths"].query("year >= 2015")
    options = {"to": 2025, "only": "mortality", "engine": "python", "settings": {"projection.level": 3}}
    with pytest.raises(pyrlt.InputError, match=r"Cannot project X11: .*deaths-drop"):
        pyrlt.project(times(frames, "deaths", 0.5, "region == 'X11' and year == 2024"), **options)
    slightly, badly = (
        pyrlt.project(times(frames, "deaths", factor, "region == 'X32' and year == 2024"), **options)
        for factor in (0.01, 0.001)
    )
    assert badly.notes.query("kind == 'years-without-deaths'")[["region", "years"]].values.tolist() == [["X32", "2024"]]
    pd.testing.assert_frame_equal(slightly.life_expectancy, badly.life_expectancy)


@pytest.mark.parametrize("holder", [0, 99])
def test_a_chain_of_regions_with_no_data_is_quick(country, holder):
    codes = [f"R{level}" for level in range(100)]
    frames = {name: frame.assign(region=codes[holder]) for name, frame in country.items()}
    frames["regions"] = pd.DataFrame({"region": codes, "level": range(100), "parent": ["", *codes[:-1]]})
    start = time.process_time()
    result = run(frames, method="crude")
    assert time.process_time() - start < 3
    assert result.life_expectancy["e0"].tolist() == [run(country).life_expectancy["e0"].item()] * 100
