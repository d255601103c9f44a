"""A user's Python in the place of a twin."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pyrlt
from pyrlt import InputError, ScriptError
from pyrlt.testing import python_twin
from tests.r_helpers import ONE

LIFE_TABLE = """
from pyrlt.testing import python_twin
from factors import FACTOR

def life_table(q, ax, radix, sex):
    table = python_twin("life_table")(q=q, ax=ax, radix=radix)
    q[:] = 0  # which must not reach the run
    return table | {"ex": table["ex"] * FACTOR ** (sex == "male")[:, None].astype(float)}
"""


def ported(folder, factor):
    folder.mkdir(exist_ok=True)
    (folder / "life_table.py").write_text(LIFE_TABLE)
    (folder / "factors.py").write_text(f"FACTOR = {factor}\n")
    return folder


def test_a_twin_is_replaced_also_beside_workers_and_after_an_edit(small, tmp_path):
    def e0(**options):
        return pyrlt.life_tables(small, region="X", engine="python", **options).life_expectancy["e0"].to_numpy()

    usual = e0()
    assert e0(py_dir=ported(tmp_path, 1.1)) / usual == pytest.approx([1.1, 1, 1])
    with ThreadPoolExecutor(2) as executor:
        assert e0(py_dir=ported(tmp_path, 1.2), executor=executor) / usual == pytest.approx([1.2, 1, 1])
    assert "factors" not in sys.modules and str(tmp_path) not in sys.path


def test_a_repeated_run_warns_of_a_changed_script_and_names_an_idle_one(small, tmp_path):
    options = {"py_dir": ported(tmp_path / "ours", 1), **ONE}
    first = pyrlt.life_tables(small, engine="python", out=tmp_path / "out", **options)
    for name in ("test_life_table.py", "close_tabel.py"):
        (ported(tmp_path / "ours", 1.01) / name).write_text("1 / 0")
    notes = pyrlt.life_tables(small, config=first.folder / "run.json", **options).notes.set_index("kind")["message"]
    assert notes["inputs-changed"].endswith(": factors.py")
    assert notes["script-not-run"].endswith(": close_tabel.py. Did you mean 'close_table.py'?")


@pytest.mark.r
@pytest.mark.slow
def test_r_checks_the_port_and_its_reproducer_runs_it(small, tmp_path):
    assert pyrlt.validate(small, py_dir=ported(tmp_path / "ours", 1), **ONE).passed
    (tmp_path / "ours" / "secret.py").write_text("")
    failed = pyrlt.validate(small, py_dir=ported(tmp_path / "ours", 1.01), **ONE, out=tmp_path / "out")
    (script,) = failed.folder.rglob("reproduce.py")
    assert {path.name for path in (script.parent / "py-dir").iterdir()} == {"life_table.py", "factors.py"}
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout == f"Python: {failed.first_divergence.python:.12g}\n"


def test_a_lee_carter_fit_under_other_constraints_is_restated(tmp_path):
    fit = "{'status': [0], 'ax': [[1, 2]], 'bx': [[-1, -3]], 'kt': [[0, 1, 2]]}"
    (tmp_path / "lee_carter.py").write_text(f"def lee_carter():\n    return {fit}")
    contract = pyrlt.testing.ROUTINES["lee_carter"]
    inputs = {each.name: np.ones((1, 3, 2)) for each in contract.inputs}
    found = python_twin("lee_carter", tmp_path)(**inputs, **dict.fromkeys(contract.settings, 0))
    assert [found[name][0].tolist() for name in ("ax", "bx", "kt")] == [[0, -1], [0.25, 0.75], [4, 0, -4]]


@pytest.mark.parametrize(
    ("name", "text", "error", "message"),
    [
        ("life_table.py", "def life_table(q): return q", ScriptError, "must return a dict"),
        ("life_table.py", "def life_table(q): return {'status': 0}", ScriptError, "its output 'lx' is missing"),
        ("life_table.py", "def life_table(qx): pass", ScriptError, "no argument 'qx'. There are: q, ax"),
        ("life_table.py", "def table(q): pass", ScriptError, r"must define the function life_table\(\)"),
        ("lifetable.py", "", InputError, "holds no routine of pyrlt. Did you mean 'life_table.py'"),
    ],
)
def test_a_script_that_does_not_suit_its_routine_is_refused(small, tmp_path, name, text, error, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(error, match=message):
        pyrlt.life_tables(small, engine="python", py_dir=tmp_path, **ONE)
