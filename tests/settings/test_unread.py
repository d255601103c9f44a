"""The refusal of settings that a run does not read: whose settings are judged, by which methods, and the remedy."""

import ast
import re

import pytest

import pyrlt
from pyrlt import InputError, Settings
from tests.settings.changes import backtest, data, from_rates, project, tables

MORTALITY = {"projection.only": "mortality"}


@pytest.mark.parametrize(
    ("run", "settings", "message"),
    [
        (
            project,
            MORTALITY | {"mortality.model": "cbd", "mortality.method": "svd"},
            "mortality.method is read only in projected mortality with mortality.model = lee-carter. "
            "This run has mortality.model = cbd.",
        ),
        (project, MORTALITY | {"mortality.link": "logit"}, "link is read only"),
        (project, MORTALITY | {"preset": "ine", "mortality.trend_years": 5}, "with mortality.model = convergent."),
        (tables, {"lgm.criterion": "aic"}, "with tables.method = lgm. This run has tables.method = crude."),
        (tables, {"central.a0": 0.2}, "with tables.basis = central. This run has tables.basis = cohorts."),
        (tables, {"closure.cut": 88, "closure.min_deaths": 50}, "closure.cut = search."),
        (from_rates, {"closure.omega": 110}, "with rates.close = true."),
        (from_rates, {"rates.close": True, "closure.fit_to": 95}, "rates.keep = false"),
    ],
)
def test_the_refusal_names_the_method_that_reads_it_and_its_remedy_works(run, settings, message):
    with pytest.raises(InputError, match=re.escape(message)) as refusal:
        run(settings)
    (remedy,) = re.findall(r"Leave it out, or add settings=(\{.*\})\.$", str(refusal.value), re.MULTILINE)
    assert run(settings | ast.literal_eval(remedy)).verdict == "not-run"


@pytest.mark.parametrize(
    ("run", "settings", "message"),
    [
        (project, {"closure.omega": 115}, "closure.omega is a setting of life tables.* mortality.omega"),
        (project, {"closure.sexes.male.cut": 88}, "closure.sexes.male.cut is a setting of life tables"),
        (tables, {"closure.sexes.male": {"cut": 88, "search_to": 90}}, "closure.sexes.male.search_to is read only"),
        (tables, {"closure.sexes.male.method": "ine", "closure.sexes.male.min_deaths": 5}, "male.min_deaths is read"),
        (
            tables,
            {"closure.cut": 88, **{f"closure.sexes.{sex}.cut": 90 for sex in ("male", "female", "total")}},
            "closure.cut is overridden for every table",
        ),
        (tables, {"methods.regions.X1": "topals", "lgm.orders.X1": [1, 4]}, "lgm.orders.X1 is read only .* = lgm"),
        (backtest, {"backtest.models": ["apc"], "mortality.trend_years": 5}, "This run has mortality.model = apc"),
        (backtest, {"backtest.models": ["apc"], "mortality.model": "cbd"}, "no backtest.models"),
    ],
)
def test_a_setting_is_judged_by_the_methods_that_it_reaches(run, settings, message):
    with pytest.raises(InputError, match=message):
        run(settings)


@pytest.mark.parametrize(
    "settings",
    [
        {"brass.variant": "logit-lx", "mortality.trend_years": 15, "closure.sexes.male.smooth_to": 89},  # defaults
        {"closure.method": "ine", "closure.sexes.male.method": "kannisto", "closure.sexes.male.min_deaths": 50},
        {"closure.regions.X2.cut": 88, "lgm.orders.X2": [1, 4]},  # for a region that this run leaves out
        {"tables.periods": "2024", "central.a0": 0.2},
        {"tables.basis": "central", "closure.method": "open", "intervals.method": "chiang"},  # as it would be anyway
    ],
)
def test_what_is_read_or_asks_for_nothing_is_taken(settings):
    assert len(tables(settings).life_expectancy) == 1


def test_a_file_or_an_object_also_serves_other_commands_and_other_parts_of_the_run(tmp_path):
    (file := tmp_path / "shared.toml").write_text(
        "closure.omega = 115\nlgm.criterion = 'aic'\nmethods.levels.1 = 'lgm'\nmortality.trend_years = 10\n"
        "mortality.regional = 'glm'\nfertility.coverage = 0.5\npaths.seed = 3\nbacktest.horizon = 2\n"
    )
    made = pyrlt.life_tables(data(), region="X", sex="male", engine="python", config=file)
    assert made.life_expectancy["omega"].tolist() == [115]
    options = {"only": "mortality", "region": "X", "simulations": 0, "engine": "python"}
    assert pyrlt.project(data(), 2025, config=file, settings={"annuities.ages": []}, **options).verdict == "not-run"
    both = Settings(mortality={"trend_years": 10}, lgm={"criterion": "aic"})
    assert pyrlt.life_tables(data(), region="X", engine="python", settings=both).verdict == "not-run"


def test_a_file_is_still_judged_by_the_command_that_its_settings_belong_to(tmp_path):
    (file := tmp_path / "shared.toml").write_text("topals.penalty = 1\nmortality.bx_penalty = 1")
    with pytest.raises(InputError, match=r"^In shared\.toml: topals\.penalty [^\n]*$"):
        pyrlt.life_tables(data(), engine="python", config=file)
    with pytest.raises(InputError, match=r"^In shared\.toml: mortality\.bx_penalty .*\n.*add preset=.ine.,"):
        pyrlt.project(data(), 2025, engine="python", config=file)


def test_a_file_of_assumptions_leaves_its_model_unread(tmp_path):
    only = {"projection.only": "fertility"}
    own = {"fertility.file": str(project(only).write(tmp_path) / "fertility.csv")}
    with pytest.raises(InputError, match=r"fertility\.damping is read only .* with no fertility\.file"):
        project(only | own | {"fertility.damping": 0.5})


def test_compare_and_validate_judge_their_settings_too():
    options = {"sex": ["male", "female"], "settings": {"lgm.criterion": "aic"}}
    with pytest.raises(InputError, match=r"lgm\.criterion is read only"):
        pyrlt.compare(data(), **options)
    with pytest.raises(InputError, match=r"lgm\.criterion is read only"):
        pyrlt.validate(data(), region="X", **options)
    with pytest.raises(InputError, match=r"fertility\.spread is read only"):
        pyrlt.validate(data(), to=2025, settings={"fertility.spread": 0.1})
