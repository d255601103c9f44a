"""Real runs that, between them, give a finite value of every output of every routine.

test_contract.py records their calls. A new routine needs a function here that reaches it.
"""

from pyrlt.data.dataset import load
from pyrlt.notes import Notebook
from pyrlt.settings import Settings
from pyrlt.tables.pipeline import build_tables
from tests.engines import projection_scenarios


def _tables(example, engine, **settings):
    build_tables(load(example), Settings.model_validate(settings), engine, Notebook())


def graduated_tables(example, engine):
    """LGM for the parents, and Brass with every term for the children."""
    tables = {"regions": ["X11", "X21"], "sexes": ["total"]}
    _tables(example, engine, tables=tables, brass={"variant": "logit-qx", "age_terms": 2})


def kannisto_tables(example, engine):
    _tables(example, engine, tables={"regions": ["X"]}, preset="international")


SCENARIOS = [graduated_tables, kannisto_tables, *projection_scenarios.SCENARIOS]
