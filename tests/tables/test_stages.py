"""The stages work on any labelled series, with no dataset or regions behind them."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

from pyrlt.context import Context
from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.runner import Runner
from pyrlt.labelled import labelled
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.tables.central import crude_rates
from pyrlt.tables.closing import by_closure, close
from pyrlt.tables.functions import life_functions
from pyrlt.tables.graduations import graduate

AGE = np.arange(101)
RATE = 2e-4 + 2e-5 * np.exp(0.1 * AGE)
SIZES = {"large": 1e5, "tiny": 1.0}


def observed(engine, **settings):
    context = Context(Runner(engine), Settings.model_validate(settings), NoteLog())
    people = labelled(list(SIZES.values()), series=SIZES) * labelled(1, age=AGE)
    deaths = people * labelled(RATE, age=AGE)
    return context, crude_rates(context, deaths, people, people, labelled(100, series=SIZES))


def test_counts_become_the_table_of_their_rates():
    context, batch = observed(PythonEngine(), preset="ons", central={"a0": 0.5})
    ((closing, rows),) = by_closure(context, batch.crude["top"])
    q = graduate(context, batch.crude, "crude")["q"]
    table = life_functions(context, close(closing, q, batch.crude, rates=batch.rates))
    assert rows.all()
    assert_allclose((table["dx"] / table["Lx"]).sel(series="tiny"), RATE)


def test_a_warning_names_a_series_by_its_label():
    context, batch = observed(PythonEngine())
    standard = labelled(RATE[:100] / 2, age=AGE[:100])
    graduated = graduate(context, batch.crude, "brass", standard)
    assert graduated["scaled"].squeeze("model").to_series().to_dict() == {"large": 0, "tiny": 1}
    assert [(note.kind, note.region, note.years) for note in context.note_log.notes] == [
        ("scaled-standard", "tiny", "")
    ]


def test_the_p_values_of_lgm_are_those_of_walds_test(engine):
    exposure = labelled(1e4, series=["one"], age=AGE[:100])
    deaths = exposure.copy(data=np.random.default_rng(1).binomial(10_000, RATE[None, :100]))
    crude = xr.Dataset({"deaths": deaths, "exposure": exposure, "q": deaths / exposure})
    fit = graduate(Context(Runner(engine), Settings(), NoteLog()), crude, "lgm")
    assert ((fit["p_value"] > 0.01) & (fit["p_value"] < 0.9)).any()
    assert fit["p_value"].values == pytest.approx(2 * stats.norm.sf(abs(fit["statistic"])), nan_ok=True)
