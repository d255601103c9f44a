"""Real runs that, between them, give a finite value of every output of every routine.

test_contract.py gives each the made-up country, loaded, and records their calls.
A new routine needs a function here that reaches it.
"""

import numpy as np

from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.pipeline import build_tables
from tests.engines import projection_scenarios


def _tables(example, engine, **settings):
    build_tables(example, Settings.model_validate({"preset": "ine-2013"} | settings), engine, NoteLog())


def graduated_tables(example, engine):
    """LGM for the parents, and Brass with every term for the children."""
    tables = {"regions": ["X11", "X21"], "sexes": ["total"]}
    _tables(example, engine, tables=tables, brass={"variant": "logit-qx", "age_terms": 2})


def kannisto_tables(example, engine):
    _tables(example, engine, tables={"regions": ["X"]}, preset="international", provisional={"share": 0.9})


def ine_tables(example, engine):
    _tables(example, engine, tables={"regions": ["X"], "sexes": ["male"]}, preset="ine")


def central_tables(example, engine):
    tables = {"regions": ["X"], "sexes": ["male"]}
    _tables(example, engine, tables=tables, preset="chiang", central={"a0": "coale-demeny", "q0": "births"})
    _tables(example, engine, tables=tables, preset="hmd")
    _tables(example, engine, tables=tables, preset="ons", closure={"method": "cut-off", "omega": 95})


def other_graduations(example, engine):
    """TOPALS, and any new entry of the table of graduations."""
    for method in sorted(GRADUATIONS.keys() - {"crude", "lgm", "brass", "king-karup", "own"}):
        _tables(example, engine, tables={"regions": ["X11"], "sexes": ["total"], "method": method})


def deaths_in_age_groups(example, engine):
    counts = np.full((1, 100), 1000.0)
    q = 1e-4 * np.exp(0.08 * np.arange(100))[None]
    engine.run("pool_ages", ["a"], deaths=(counts * q).round(), exposure=counts, q=q, group=[np.arange(100) // 5 * 5])


def youngest_and_oldest_groups(example, engine):
    q = np.append(1e-4 * np.exp(0.08 * np.arange(110)), 1)
    counts = {"deaths": [1500], "person_years": [10_000], "people": [[9600, 9800, 10_000]]}
    engine.run("fit_open_group", ["a"], q=[q], top=[85], parent_tilt=[0], **counts)
    engine.run("child_years_lived", ["a"], hazard=[0.02], first=[1], last=[9])


def census_tables(example, engine):
    _tables(example, engine, tables={"regions": ["X"], "method": "king-karup"})


def rates_and_their_difference(example, engine):
    rates = np.outer([1, 1.2], 3e-4 + 2e-5 * np.exp(0.1 * np.arange(101)))
    ages = {"mx": rates, "width": np.ones(rates.shape), "given_ax": np.full(rates.shape, 0.5)}
    ends = {"infant_q": [np.nan] * 2, "open_group": [1, 1]}
    closed = engine.run("convert_rates", ["a", "b"], **ages, **ends, conversion="linear")
    table = engine.run("life_table", ["a", "b"], q=closed["q"], ax=closed["ax"], radix=1)
    engine.run("survivor_quotients", ["a", "b"], lx=table["lx"])
    sides = {
        f"{side}_{name}": table[name][[row]] for row, side in enumerate(("first", "second")) for name in ("lx", "Lx")
    }
    engine.run("arriaga", ["b less a"], **sides)


SCENARIOS = [
    graduated_tables,
    kannisto_tables,
    ine_tables,
    central_tables,
    other_graduations,
    deaths_in_age_groups,
    youngest_and_oldest_groups,
    census_tables,
    rates_and_their_difference,
    *projection_scenarios.SCENARIOS,
]
