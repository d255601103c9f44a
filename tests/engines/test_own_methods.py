"""A user's own graduation and closure, in R, in Python or in both."""

import json
import runpy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt import InputError, MismatchError, REngineError, ScriptError, steps
from pyrlt.engines.r.home import find_r
from pyrlt.engines.skeletons import write_skeletons
from tests.r_helpers import ONE

IN_R = "function(q, deaths, person_years, sex, lambda, even) q * lambda[if (sex == 'male' && even) 1 else 2]"
IN_PYTHON = "(q, deaths, person_years, sex, lambda_, even): return q * lambda_[0 if sex == 'male' and even else 1]"
SETTINGS = {"own.graduation": {"lambda": [0.99, 1.01], "even": True}}
PLATEAU_R = "function(age, q, omega, cut) list(q = c(q[age < cut], rep(0.4, omega - cut), 1), cut = cut)"
PLATEAU = "(age, q, omega, cut): return {'q': [*q[age < cut], *[0.4] * (omega - cut), 1], 'cut': cut}"
CLOSURE = {"closure.method": "own", "own.closure.cut": 98}


def written(folder, kind, r=None, python=None):
    """Writes the functions, and returns the options that name their folders."""
    name, options = f"own_{kind}", {}
    for key, file, text in (("r_dir", f"{name}.R", r), ("py_dir", f"{name}.py", python)):
        if text:
            options[key] = folder / key
            options[key].mkdir(exist_ok=True)
            (options[key] / file).write_text(f"{name} <- {text}\n" if key == "r_dir" else f"def {name}{text}\n")
    return options


def in_python(data, folder, function, settings=None, **options):
    options = ONE | written(folder, "graduation", python=function) | options
    return pyrlt.life_tables(data, method="own", engine="python", settings=settings, **options)


def test_a_function_gets_the_counts_of_its_series_and_its_result_is_published(small, tmp_path):
    crude = pyrlt.life_tables(small, **ONE, preset="ons", engine="python").life_tables.query("age < 80")
    function = "(age, deaths, person_years, initial_exposure, region, period):\n"
    function += "    assert (region, period, list(age)) == ('X', '2022-2024', list(range(100)))\n"
    function += "    return deaths / (0.75 * person_years + 0.25 * initial_exposure)"
    own = in_python(small, tmp_path, function, preset="ons").life_tables.query("age < 80")
    expected = crude["deaths"] / (crude["person_years"] + crude["deaths"] / 8)
    assert own["qx"].tolist() == pytest.approx(expected.tolist(), rel=1e-12)


@pytest.mark.r
def test_both_languages_check_each_other_with_their_own_settings(small, tmp_path):
    folders = written(tmp_path, "graduation", IN_R, IN_PYTHON) | written(tmp_path, "closure", PLATEAU_R, PLATEAU)
    result = pyrlt.life_tables(
        small, region="X", method="own", settings=SETTINGS | CLOSURE, **folders, out=tmp_path / "o"
    )
    assert result.verdict == "passed" and {"own_graduation", "own_closure"} <= set(result.crosscheck["routine"])
    tables = result.life_tables.set_index(["age", "sex"])
    assert (tables["qx"] / tables["crude_qx"])[70].to_dict() == pytest.approx(
        {"male": 0.99, "female": 1.01, "total": 1.01}
    )
    assert tables["qx"].xs("male", level="sex").loc[[98, 109, 110]].tolist() == [0.4, 0.4, 1]
    assert set(result.record["python_scripts"]) == {"own_graduation.py", "own_closure.py"}
    assert not list(result.folder.glob("test_*"))

    record = result.folder / "run.json"
    with pytest.raises(InputError, match=r"used your own Python .* with py_dir="):
        pyrlt.life_tables(small, config=record, r_dir=folders["r_dir"])


@pytest.mark.r
def test_r_alone_is_unchecked_and_leaves_a_test_that_only_a_true_port_passes(small, tmp_path, monkeypatch):
    small["regions"] = small["regions"].query("region == 'X'")
    small = {name: rows.query("region == 'X'").assign(region="X'\"\\") for name, rows in small.items()}
    folders = written(tmp_path, "graduation", IN_R.replace("q * ", "if (sex != 'total') q * "))
    result = pyrlt.life_tables(small, method="own", settings=SETTINGS, **folders, out=tmp_path / "out")
    assert result.verdict == "partial" and set(result.life_expectancy["crosscheck"]) == {"partial"}
    assert json.loads((result.folder / "run.json").read_text())["unchecked"] == ["own_graduation"]
    assert "own_graduation ran in one language alone" in (result.folder / "report.html").read_text()
    assert result.refused["sex"].tolist() == ["total"]

    def failures(port):
        monkeypatch.syspath_prepend(written(tmp_path, "graduation", python=port)["py_dir"])
        names = runpy.run_path(result.folder / "test_own_graduation.py")
        del sys.modules["own_graduation"]
        for series in names["CASES"]:
            try:
                names["test_the_port_gives_what_r_gave"](series)
            except AssertionError as error:
                yield str(error)[:20]

    assert list(failures(IN_PYTHON + " if sex != 'total' else None")) == []
    assert list(failures(IN_PYTHON.replace("0 if", "-1 if"))) == ["R refused the series", "q at age 0: R has 0."]


@pytest.mark.r
@pytest.mark.slow
def test_a_slip_in_the_port_publishes_nothing_and_fails_validation(small, tmp_path):
    options = ONE | written(tmp_path, "graduation", IN_R, IN_PYTHON + " * 1.00001")
    with pytest.raises(MismatchError, match=r"own_graduation, X male .* test_own_graduation.py there repeats it"):
        pyrlt.life_tables(small, method="own", settings=SETTINGS, **options, out=tmp_path / "out")
    assert [path.parent.name for path in (tmp_path / "out").rglob("*.py")] == ["mismatch"]
    validation = pyrlt.validate(small, method="own", settings=SETTINGS, **options, out=tmp_path / "proof")
    assert not validation.passed and validation.first_divergence.routine == "own_graduation"


@pytest.mark.r
@pytest.mark.slow
def test_one_language_alone_is_no_validation_and_no_passed_step(small, tmp_path):
    python = written(tmp_path, "graduation", python=IN_PYTHON)
    with pytest.raises(InputError, match="written in Python alone"):
        pyrlt.validate(small, method="own", settings=SETTINGS, **ONE, **python)
    rates = steps.crude(small, **ONE, engine="python")
    with pytest.warns(pyrlt.DataWarning, match="ran in Python alone, so this step is unchecked"):
        assert steps.graduate(rates, "own", settings=SETTINGS, **python).attrs["crosscheck"] == "partial"


@pytest.mark.r
@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "error", "text"),
    [
        ("function(q) stop('no fit')", REngineError, "no fit. The series was X male 2022-2024"),
        ("function(q) q[-1]", REngineError, "its 'q' has 99 values, and needs 100"),
        ("function(q) list(edf = 3)", REngineError, "its output 'q' is missing"),
        ("function(q) list(q = q, df = 3)", REngineError, "it returned 'df', and its outputs are q, edf"),
        ("function(q) 'done'", REngineError, "must be numbers"),
        ("function(exposure) exposure", InputError, "needs the argument 'exposure'.* person_years, initial_exposure"),
    ],
)
def test_a_fault_of_the_function_in_r_is_named(small, tmp_path, function, error, text):
    with pytest.raises(error, match=text):
        pyrlt.life_tables(small, method="own", **ONE, **written(tmp_path, "graduation", function))


@pytest.mark.parametrize(
    ("function", "settings", "error", "text"),
    [
        ("(q):\n    return 1 / 0", {}, ScriptError, "line 2 of own_graduation.py: ZeroDivisionError.* X male"),
        ("(q): raise SystemExit", {}, ScriptError, "SystemExit"),
        ("(q:", {}, ScriptError, "SyntaxError"),
        ("(q): return q[1:]", {}, ScriptError, "its 'q' has 99 values, and needs 100"),
        ("(q): return q.astype(str)", {}, ScriptError, "must be an array of numbers"),
        ("(q): return q - 0.001", {}, InputError, "a q at age 1 that is missing, or outside 0 to 1"),
        ("(q): return {'q': q, 'df': 3}", {}, ScriptError, "it returned 'df', and its outputs are q, edf"),
        ("(q, width=5): return q", {"widht": 3}, InputError, "widht is no argument .* Did you mean 'width'"),
        ("(q, width): return q", {}, InputError, r'give it with settings={"own.graduation.width"'),
        ("(q): return q", {"deaths": 3}, InputError, "'deaths' cannot be a setting"),
        ("(q, a): return q", {"a": {"b": 1}}, InputError, "a must be a number, text"),
    ],
)
def test_a_fault_of_the_function_in_python_is_named(small, tmp_path, function, settings, error, text):
    with pytest.raises(error, match=text):
        in_python(small, tmp_path, function, {"own.graduation": settings})


def test_the_tests_that_count_parameters_need_their_number(small, tmp_path):
    function = "(q, sex): return {'q': 0.999 * q, 'edf': 4} if sex == 'male' else 0.999 * q"
    fits = in_python(small, tmp_path, function, sex=["male", "female"]).graduation.set_index("sex")
    assert fits.loc["male", "aic"] == pytest.approx(2 * fits.loc["male", "objective"] + 8)
    assert fits.loc["female", ["chi_square_p", "aic", "bic"]].isna().all() and fits["chi_square"].notna().all()


def test_the_ages_that_stay_crude_do_not_count_in_the_tests(small, tmp_path):
    function = "(q, age): return {'q': q * (1 + 0.03 * ((age >= 70) & (age < 90))), 'edf': 1}"
    assert in_python(small, tmp_path, function).graduation["groups"].tolist() == [20]


def test_the_steps_take_the_settings_of_their_own_method_alone(small, tmp_path):
    options = {"engine": "python", **written(tmp_path, "closure", python=PLATEAU)}
    rates = steps.crude(small, **ONE, engine="python")
    closed = steps.close(rates, "own", settings={"own.closure.cut": 98}, **options)
    assert closed.query("age >= 98")["qx"].tolist() == [0.4] * 12 + [1]
    with pytest.raises(InputError, match=r"does not read the setting own\.closure"):
        steps.graduate(rates, "own", settings={"own.closure.cut": 98}, **options)


def test_an_impossible_value_refuses_its_series_alone_and_names_the_age(small, tmp_path):
    function = "(q, age, sex): return q - (age == 7) * (sex == 'female')"
    result = in_python(small, tmp_path, function, sex=None)
    assert result.refused["sex"].tolist() == ["female"]
    assert result.notes["message"].str.contains("your own graduation gave a q at age 7 that is").any()


def test_own_needs_code_and_its_settings_need_own(small, tmp_path):
    with pytest.raises(InputError, match=r"needs its code.* `pyrlt skeleton graduation`"):
        pyrlt.life_tables(small, method="own", engine="python", **ONE)
    with pytest.raises(InputError, match=r"own.graduation is read only .* tables.method = own"):
        pyrlt.life_tables(small, engine="python", settings=SETTINGS, **ONE)
    with pytest.raises(InputError, match=r'calls none of the routines .* such as method="own", or leave out py_dir='):
        pyrlt.life_tables(small, engine="python", **ONE, **written(tmp_path, "graduation", python=IN_PYTHON))
    with pytest.raises(InputError, match="py_dir"):
        pyrlt.life_tables(small, engine="python", settings={"py_dir": str(tmp_path / "py_dir")}, **ONE)


def test_a_closure_serves_projections_and_given_rates_with_no_counts(exampleland, tmp_path):
    function = PLATEAU.replace("cut): ", "cut, deaths):\n    assert (deaths != deaths).all()\n    ")
    options = {"engine": "python", **written(tmp_path, "closure", python=function)}
    settings = CLOSURE | {"paths.simulations": 0, "annuities.ages": []}
    tables = pyrlt.project(exampleland, 2026, region="X", only="mortality", settings=settings, **options).mortality
    men = tables.query("hypothesis == 'central' and sex == 'male' and year == 2026")[["age", "qx"]]
    assert men.query("age >= 98")["qx"].tolist() == [0.4] * 17 + [1]
    given = pyrlt.from_rates(men.query("age < 98"), settings=CLOSURE | {"rates.close": True}, **options)
    assert given.life_tables.query("age >= 98")["qx"].tolist() == [0.4] * 12 + [1]


def test_given_rates_are_validated_with_an_own_closure(tmp_path):
    options = {"engine": "python", "settings": CLOSURE | {"rates.close": True}}
    options |= written(tmp_path, "closure", python=PLATEAU)
    rates = pd.DataFrame({"age": range(98), "qx": 1e-4 * np.exp(0.08 * np.arange(98))})
    ex = pyrlt.from_rates(rates, **options).life_tables["ex"][:98]
    assert pyrlt.validate(rates=rates.assign(ex=ex), allow_partial=True, **options).passed
    assert not pyrlt.validate(rates=rates.assign(ex=ex + 0.01), allow_partial=True, **options).passed


def test_pension_ages_reach_a_function_without_the_younger_ones(small, tmp_path):
    old = {
        name: small[name][small[name]["age"].astype(str).str.rstrip("+").astype(int) >= 60]
        for name in ("deaths", "population")
    }
    written(tmp_path, "closure", python=PLATEAU)
    function = "(q, age):\n    assert age[0] == 60\n    return 1.01 * q"
    table = in_python(old | {"regions": small["regions"]}, tmp_path, function, CLOSURE).life_tables.set_index("age")
    assert table.index[0] == 60 and table.loc[60, "lx"] == 100_000 and table.loc[98, "qx"] == 0.4
    assert table.loc[60, "qx"] == pytest.approx(1.01 * table.loc[60, "crude_qx"])


def test_a_closure_must_end_the_table(small, tmp_path):
    options = written(tmp_path, "closure", python=PLATEAU.replace(", 1]", ", 0.9]"))
    with pytest.raises(InputError, match="at age 110 that is missing, outside 0 to 1, or not 1 at omega"):
        pyrlt.life_tables(small, engine="python", settings=CLOSURE, **ONE, **options)


@pytest.mark.r
def test_the_skeletons_load_say_that_they_are_unwritten_and_replace_nothing(tmp_path):
    paths = [
        p
        for what in ("graduation", "closure", "forecast", "life_table")
        for p in write_skeletons(what, tmp_path, tmp_path)
    ]
    for path in (path for path in paths if path.suffix == ".py"):
        function = runpy.run_path(path)[path.stem]
        with pytest.raises(NotImplementedError):
            function(*np.zeros(function.__code__.co_argcount))
    code = "for (file in list.files(pattern = 'R$')) cat(try(source(file)$value(), silent = TRUE))"
    done = subprocess.run(
        [find_r() / "bin/Rscript", "-e", code], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.count("is not written yet") == 4
    paths[0].write_text("mine")
    with pytest.raises(InputError, match="exists and differs"):
        write_skeletons("graduation", tmp_path, tmp_path / "new")
    assert paths[0].read_text() == "mine" and not (tmp_path / "new").exists()
