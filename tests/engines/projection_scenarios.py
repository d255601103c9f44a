"""Short projections that, between them, reach every output of the projection's routines."""

from dataclasses import replace

import pandas as pd

import pyrlt
from pyrlt.backtesting.pipeline import build_backtest
from pyrlt.data.dataset import load
from pyrlt.data.moves import read_moves
from pyrlt.data.shape import input_table
from pyrlt.engines.runner import Runner
from pyrlt.notes import NoteLog
from pyrlt.projection.death_rates import for_rates
from pyrlt.projection.decomposition import decompose, shared_scope
from pyrlt.projection.given.rows import assumption_table
from pyrlt.projection.pipeline import build_projection
from pyrlt.projection.stored import SIDES, Stored
from pyrlt.reading.frames import from_frame
from pyrlt.reading.reading import tidy_table
from pyrlt.settings import Settings
from pyrlt.settings.input import Input
from tests.projection.countries import moves
from tests.projection.test_death_rates import rates


def _project(example, engine, **settings):
    settings = {"preset": "ine", "annuities": {"ages": []}} | settings
    build_projection(example, Settings.model_validate(settings), engine, NoteLog(), {})


def whole_projection(example, engine):
    """The nation and its three regions, with moves between them."""
    _project(
        example,
        engine,
        projection={"to": 2026, "scenarios": ["central"]},
        mortality={"first_year": 2014, "forecast": [1, 1, 0]},
        fertility={"first_year": 2012},
        migration={"first_year": 2020, "internal": "residual"},
    )


def borrowing_regions(example, engine):
    """Fertility that holds, and regions that start from the nation."""
    _project(
        example,
        engine,
        projection={"to": 2026, "scenarios": ["central"]},
        mortality={"first_year": 2020, "data": "annual", "regional": "shrunk"},
        fertility={"first_year": 2018, "model": "hold", "mean_age_targets": {"central": {2026: 32}}},
        migration={"first_year": 2023},
    )


def held_to_a_total(example, engine):
    settings = {"preset": "ine", "annuities": {"ages": []}, "mortality": {"first_year": 2018}}
    settings |= {"fertility": {"first_year": 2024}, "migration": {"first_year": 2023}}
    settings |= {"projection": {"to": 2025, "level": 0, "scenarios": ["central"]}}
    total = example.table("population").query("region == 'X' and date == '2025-01-01'")["population"].sum() + 1000
    totals = tidy_table(from_frame("totals", pd.DataFrame({"year": [2025], "population": [total]}), Input()))
    build_projection(example, Settings.model_validate(settings), engine, NoteLog(), {"totals": totals})


def whole_lives(example, engine):
    """Far enough for the first newborn to have died."""
    projection = {"to": 2150, "only": "mortality", "level": 0}
    _project(example, engine, projection=projection, mortality={"first_year": 2014, "omega": [105, 105]})


def back_test_with_rivals(example, engine):
    settings = {"preset": "forecast", "backtest": {"base_years": 2019, "horizon": 5}, "paths": {"simulations": 0}}
    settings |= {"projection": {"level": 0}, "migration": {"first_year": 2016}}
    build_backtest(example, Settings.model_validate(settings), engine, NoteLog())


def migration_by_arima(example, engine):
    migration = {"first_year": 2019, "product": "auto", "components": 1}
    _project(example, engine, projection={"to": 2026, "only": "migration", "level": 0}, migration=migration)


def migration_from_the_accounts(example, engine):
    """Reconciled flows, and regions that keep their own net migration."""
    _project(
        example,
        engine,
        projection={"to": 2026, "scenarios": ["central"]},
        mortality={"first_year": 2018},
        fertility={"first_year": 2024},
        migration={"first_year": 2021, "source": "reconciled", "model": "reverting"},
    )


def moves_between_regions(example, engine):
    """A table of moves, and the regions' balances abroad from what their accounts show beyond it."""
    table = input_table("moves", from_frame("moves", moves(), Input()))
    _project(
        replace(example, moves=read_moves(table, example.hierarchy)),
        engine,
        preset="forecast",
        projection={"to": 2025, "scenarios": ["central"]},
        mortality={"first_year": 2020},
        migration={"first_year": 2023, "internal": "moves"},
        paths={"simulations": 0},
    )


def target_and_back_test(example, engine):
    """A target for e0, from a base year that leaves some years to compare."""
    projection = {"base_year": 2020, "to": 2022, "only": "mortality", "level": 0}
    mortality = {"first_year": 2012, "targets": {"central": {"male": {2022: 79}}}}
    _project(example, engine, projection=projection, mortality=mortality)


def cohort_model(example, engine):
    """A path of a model with a cohort effect, on few ages."""
    mortality = {"model": "apc", "data": "annual", "first_year": 2016, "ages": [70, 79]}
    mortality |= {"link": "logit", "jump_off": "observed"}
    projection = {"to": 2026, "only": "mortality", "level": 0}
    _project(example, engine, projection=projection, mortality=mortality, paths={"simulations": 1})


def simulated_paths(example, engine):
    """Two paths of the nation, around convergent mortality."""
    _project(
        example,
        engine,
        projection={"to": 2026, "level": 0, "scenarios": ["central"]},
        mortality={"model": "convergent", "data": "annual", "first_year": 2018},
        fertility={"first_year": 2024},
        migration={"first_year": 2022},
        paths={"simulations": 2},
        annuities={"ages": [65], "taper": [99, 105]},
    )


def after_a_shock(example, engine):
    """A base year with a fifth more deaths."""
    frames = {name: example.table(name).query("region == 'X'") for name in ("deaths", "population", "births")}
    deaths = frames["deaths"]
    shocked = load(frames, deaths=deaths.assign(deaths=deaths["deaths"] * (1 + 0.2 * (deaths["year"] == 2024))))
    mortality = {"model": "convergent", "data": "annual", "first_year": 2018}
    _project(shocked, engine, projection={"to": 2026, "only": "mortality", "level": 0}, mortality=mortality)


def two_runs_compared(example, engine):
    """The nation, from two base years."""
    options = {"engine": "python", "preset": "ine", "settings": {"projection.level": 0, "annuities.ages": []}}
    options["settings"] |= {"projection.scenarios": ["central"], "mortality.first_year": 2014}
    options["settings"] |= {"fertility.model": "hold", "migration.first_year": 2022}
    first, second = (pyrlt.project(example, 2026, base_year=year, **options) for year in (2023, 2024))
    runs = {side: Stored(run.record, run._frames) for side, run in zip(SIDES, (first, second), strict=True)}
    decompose(Runner(engine), runs, shared_scope(runs, NoteLog()), pd.DataFrame(columns=["kind", "name"]), NoteLog())


def own_mortality_for_some_years(example, engine):
    """The nation's, by cohort, which its regions follow."""
    ages = range(111)
    rows = [(sex, year, age, 1e-5 * 1.1**age) for sex in ("male", "female") for year in (2020, 2030) for age in ages]
    frame = pd.DataFrame(rows, columns=["sex", "year", "age", "qx"])
    settings = Settings.model_validate(
        {"projection": {"to": 2026, "only": "mortality"}, "mortality": {"age": "reached"}}
        | {"annuities": {"ages": []}, "paths": {"simulations": 0}}
    )
    files = {"mortality": assumption_table(from_frame("mortality", frame, settings.input))}
    build_projection(example, settings, engine, NoteLog(), files)


def rates_with_no_counts(example, engine):
    settings = {"preset": "ine", "projection": {"to": 2021, "only": "mortality"}, "annuities": {"ages": []}}
    dataset = load(death_rates=rates(range(60, 95)))
    build_projection(dataset, for_rates(Settings.model_validate(settings), []), engine, NoteLog(), {})


SCENARIOS = [
    two_runs_compared,
    own_mortality_for_some_years,
    whole_projection,
    borrowing_regions,
    target_and_back_test,
    held_to_a_total,
    whole_lives,
    migration_by_arima,
    cohort_model,
    simulated_paths,
    after_a_shock,
    migration_from_the_accounts,
    moves_between_regions,
    back_test_with_rivals,
    rates_with_no_counts,
]
