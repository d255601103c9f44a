"""Tables from central rates in plots, notebooks and the terminal."""

from typing import get_args

import numpy as np
import pytest
from matplotlib import pyplot

import pyrlt
from pyrlt.cli import compare, options, terminal
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.output.words import Words
from pyrlt.settings.central import A0_RULES
from pyrlt.settings.model import PRESETS


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def test_a_plot_of_age_groups_has_a_step_for_each(central):
    result = central["chiang"]
    (line,) = result.plot("X", sex="female").axes[0].lines
    groups = result.abridged.query("region == 'X' and sex == 'female'")
    assert list(line.get_xdata()[:5]) == [0, 1, 1, 5, 5]
    np.testing.assert_array_equal(line.get_ydata()[::2], groups["mx"])


def test_a_plot_leaves_out_the_open_group(central):
    (axes,) = central["hmd"].plot(period="2022").axes
    assert axes.lines[-1].get_xdata()[-1] == 109
    assert "110+" in axes.get_xlabel()


def test_a_notebook_gives_the_methods(central):
    assert "Taxas centrais" in central["hmd"]._repr_html_()


@pytest.mark.parametrize(
    ("run", "expected"),
    [
        ("hmd", ["2023 (and 1 other period)", "closure hmd; open age group 110+; limits by the delta method."]),
        ("mixed", ["From central rates; open age group 85+ to 90+; Chiang's limits."]),
        ("ons", ["90% interval"]),
    ],
)
def test_the_terminal_says_how_the_tables_were_made(central, capsys, run, expected):
    terminal.show_life_expectancy(central[run].life_expectancy, central[run].settings)
    shown = capsys.readouterr().out
    assert [phrase for phrase in expected if phrase in shown] == expected


def test_a_comparison_ends_in_an_open_group(country, capsys):
    chosen = {"preset": "chiang", "engine": "python", "settings": {"closure.open_age": 80}}
    compare._show(pyrlt.compare(country, sex=["male", "female"], **chosen))
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[-3:]] == ["65-74", "75+", "all"]


def test_every_choice_has_its_words():
    assert {*(f"closure_{name}" for name in CLOSURES), *(f"a0_{rule}" for rule in A0_RULES)} <= set(Words("en").all)
    assert set(PRESETS) <= {word.strip(",;.") for word in get_args(options.Preset)[1].help.split()}
