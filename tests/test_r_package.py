"""The R package, installed in a library of its own, against the Python functions on the same data."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pyrlt
from pyrlt.engines.r.home import leave_calling_r, r_home
from pyrlt.flags import for_caller, in_r
from pyrlt.from_r.arguments import arguments_for
from pyrlt.output.rds import as_rds
from pyrlt.reading.files.r_objects import RReader
from pyrlt.validating.explanation import Explanation
from pyrlt.validating.next_command import with_next_command

ROOT = Path(__file__).parents[1]
PROGRAM = Path(sys.executable).with_name("pyrlt")
ODD = '-it\'s a "name" $HOME'
pytestmark = pytest.mark.r
slow = pytest.mark.slow


def r_command(*arguments, cwd):
    done = subprocess.run([r_home() / "bin/R", "CMD", *arguments], cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("library")
    r_command("INSTALL", f"--library={folder}", "r-package", cwd=ROOT)
    return folder


@pytest.fixture
def start(library, tmp_path):
    """Starts R code in the test's folder, with pyrlt on the PATH. `keep(x)` saves a value for the test."""

    def started(code, **env):
        head = 'library(pyrlt)\nkeep <- function(x) saveRDS(x, "kept.rds", compress = FALSE)\n'
        (tmp_path / "script.R").write_text(head + code, encoding="utf-8")
        env = os.environ | {"R_LIBS": str(library), "PATH": f"{PROGRAM.parent}{os.pathsep}{os.environ['PATH']}"} | env
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        command = [r_home() / "bin/Rscript", "--vanilla", "script.R"]
        return subprocess.Popen(command, cwd=tmp_path, env=env, start_new_session=True, **pipes)

    return started


@pytest.fixture
def run(start, tmp_path):
    """Runs R code, which must leave no temporary file, and returns what it kept."""

    def ran(code, **env):
        process = start(f"{code}\nstopifnot(length(dir(tempdir())) == 0)", **env)
        printed, _ = process.communicate()
        assert process.returncode == 0, printed
        kept = tmp_path / "kept.rds"
        return RReader("kept", kept.read_bytes(), None).read() if kept.exists() else None

    return ran


def members(item):
    return dict(zip(item.attribute("names"), item.value, strict=True))


def texts(item):
    return {name: list(each.value) for name, each in members(item).items()}


def assert_same_frames(kept, result, *names):
    """Every cell of R's frames is exactly Python's."""
    for name in names:
        theirs, ours = members(members(kept)[name]), getattr(result, name)
        assert list(theirs) == list(ours.columns) and len(ours)
        for heading, column in ours.items():
            cells = theirs[heading].value == "TRUE" if theirs[heading].is_logical else theirs[heading].value
            assert pd.isna(cells).tolist() == column.isna().tolist(), heading
            assert cells[column.notna()].tolist() == column.dropna().tolist(), heading


@slow
def test_it_passes_the_check_of_r(tmp_path):
    r_command("build", ROOT / "r-package", cwd=tmp_path)
    # The check would ask the repositories of packages about circular dependencies.
    (tmp_path / "src/contrib").mkdir(parents=True)
    (tmp_path / "src/contrib/PACKAGES").touch()
    (tmp_path / ".Rprofile").write_text(f'options(repos = c(CRAN = "{tmp_path.as_uri()}"))\n')
    assert "Status: OK" in r_command("check", "--no-manual", f"pyrlt_{pyrlt.__version__}.tar.gz", cwd=tmp_path)


@slow
def test_the_example_of_the_manual(run, small_folder):
    (example,) = re.findall(r"```r\n(.*?)```", (ROOT / "docs/steps.md").read_text(), re.DOTALL)
    # As if the caller were another R than pyrlt's.
    kept = run(f'Sys.setenv(R_HOME = "another")\n{example}\nkeep(list(tables$verdict, validation$verdict))')
    assert [each.value[0] for each in kept.value] == ["passed", "passed"]


@slow
def test_tables_of_frames_are_pythons_to_the_last_digit(run, small, tmp_path):
    codes = {"X": "NA", "X1": "01", "X2": "=É", "X3": "--out"}
    small["regions"] = small["regions"].assign(name="Évora, \"a\" 'b'")
    for name, frame in small.items():
        small[name] = frame = frame.replace({"region": codes, "parent": codes})
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    small["deaths"]["deaths"] /= 1.1
    (tmp_path / ODD).mkdir()
    (tmp_path / ODD / "pyrlt").symlink_to(PROGRAM)
    (tmp_path / ODD / "é.toml").write_text("[closure]\nomega = 112\n")
    kept = run(
        """
        read <- function(name) read.csv(paste0(name, ".csv"), colClasses = c(region = "character"), na.strings = "")
        counts <- sapply(c("regions", "deaths", "population", "births"), read, simplify = FALSE)
        counts$deaths <- transform(counts$deaths, deaths = deaths / 1.1, sex = factor(sex), age = factor(age))
        counts$population$date <- as.Date(counts$population$date)
        class(counts$births) <- c("tbl_df", "tbl", "data.frame")
        odd <- Sys.getenv("ODD")
        options(pyrlt.program = file.path("~", odd, "pyrlt"))
        keep(life_tables(
          counts, 2023:2024, region = factor(counts$regions$region[1:4]), engine = "python", report = FALSE,
          config = file.path("~", odd, "é.toml"), out = file.path(odd, "é"), settings = list(tables.method = "crude")
        ))
        """,
        LC_ALL="C",
        ODD=ODD,
        HOME=str(tmp_path),
    )
    settings = {"closure.omega": 112, "tables.method": "crude"}
    ours = pyrlt.life_tables(small, [2023, 2024], region=[*codes.values()], settings=settings, engine="python")
    assert set(ours.life_tables["region"]) == set(codes.values())
    assert_same_frames(kept, ours, "life_tables", "life_expectancy", "abridged")
    assert (tmp_path / ODD / "é/life_tables.csv").exists()


@slow
def test_a_projection_is_pythons(run, example, tmp_path):
    (tmp_path / "data").mkdir()
    for name, frame in example.items():
        frame.to_csv(tmp_path / f"data/{name}.csv", index=False)
    kept = run('keep(project("data", 2026, simulations = 0, engine = "python", settings = c(projection.level = 0)))')
    ours = pyrlt.project(tmp_path / "data", 2026, simulations=0, engine="python", settings={"projection.level": 0})
    assert_same_frames(kept, ours, "population", "indicators", "mortality")
    assert members(kept)["intervals"].is_null


@slow
def test_a_failed_validation_is_a_result_and_its_warnings_are_rs(run, small_folder):
    kept = run("""
        old <- data.frame(region = "X", sex = "male", e0 = 77.12)
        read <- function(name) read.csv(paste0("data/", name, ".csv"))
        counts <- sapply(c("regions", "deaths", "population", "births"), read, simplify = FALSE)
        withCallingHandlers(
          result <- validate(counts, region = "X", against = old, engine = "python", select = c(sex = "male")),
          pyrlt_warning = function(w) warned <<- c(w$kind, conditionMessage(w))
        )
        stopifnot(identical(result$passed, FALSE), capture.output(result)[1] == "<Validation failed>")
        stopifnot(is.null(result$record$command_line), any(startsWith(result$findings, "The data were given in R")))
        keep(c(result, list(warned = warned)))
    """)
    old = pd.DataFrame({"region": ["X"], "sex": ["male"], "e0": [77.12]})
    ours = pyrlt.validate(small_folder, region="X", sex="male", against=old, engine="python")
    assert members(members(kept)["against"])["new"].value.tolist() == ours.against["new"].tolist()
    assert "(the data frame, row 1)" in " ".join(members(kept)["findings"].value)
    kind, message = members(kept)["warned"].value
    assert kind == "not-compared" and message.endswith("leaves out of the old results.")


@slow
def test_each_kind_of_error_has_its_class(run, small_folder, tmp_path):
    script = (ROOT / "r/tables/life_table.R").read_text()
    for folder, change in {"wrong": "result$ex <- result$ex + 1", "broken": 'stop("out of order")'}.items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "life_table.R").write_text(
            f"{script}\nbody(life_table) <- bquote({{\nresult <- local(.(body(life_table)))\n{change}\nresult\n}})\n"
        )
    kept = run("""
        caught <- function(call) tryCatch(call, pyrlt_error = function(e) c(class(e)[1], conditionMessage(e)))
        with_program <- function(program) {
          options(pyrlt.program = program)
          caught(life_tables("data"))
        }
        counts <- list(deaths = read.csv("data/deaths.csv")[1:3, ], population = read.csv("data/population.csv")[1:3, ])
        counts$deaths$deaths[3] <- -1
        mismatch <- tryCatch(life_tables("data", region = "X", r_dir = "wrong"), pyrlt_mismatch_error = identity)
        stopifnot(!all(mismatch$evidence$crosscheck$ok))
        keep(list(
          input = caught(life_tables(counts)),
          mismatch = conditionMessage(mismatch),
          engine = caught(life_tables("data", region = "X", r_dir = "broken")),
          missing = with_program("no/pyrlt"),
          crashed = with_program("false")
        ))
    """)
    errors = texts(kept)
    assert errors["input"][0] == "pyrlt_input_error" and "the data frame 'deaths', row 3" in errors["input"][1]
    assert 'on_mismatch="warn"' in errors["mismatch"][0]
    assert errors["engine"][0] == "pyrlt_r_engine_error" and "out of order" in errors["engine"][1]
    assert errors["missing"][0] == "pyrlt_error" and "options(pyrlt.program = " in errors["missing"][1]
    assert errors["crashed"][0] == "pyrlt_error" and "ended with status 1" in errors["crashed"][1]


@slow
def test_a_long_error_is_shown_to_its_end(start):
    printed, _ = start('life_tables("data", settings = setNames(as.list(1:30), paste0("wrong", 1:30)))').communicate()
    assert "unknown setting 'wrong30'" in printed


@slow
def test_ctrl_c_is_an_interrupt_and_leaves_nothing(start, small_folder, tmp_path):
    (tmp_path / "slow").mkdir()
    (tmp_path / "slow/life_table.R").write_text(f'file.create("{tmp_path}/begun")\nSys.sleep(100)\n')
    (scratch := tmp_path / "a'b'$c").mkdir()
    process = start(
        'tryCatch(try(life_tables("data", r_dir = "slow")), interrupt = function(i) cat("stop", dir(tempdir())))',
        TMPDIR=str(scratch),
    )
    while process.poll() is None and not (tmp_path / "begun").exists():
        time.sleep(0.05)
    assert process.poll() is None, process.communicate()[0]
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate()[0].strip() == "stop"
    assert {*scratch.rglob("*")} == {*scratch.glob("Rtmp*")}  # R 4.2 leaves its own folder under such a name


REFUSED = {
    'regoin = "X"': "has no argument 'regoin'. Did you mean 'region'?",
    '"X"': "a value has no name",
    "data = data.frame(age = 1)": "data must be a folder, or data frames by name",
    'data = list(deaths = "deaths.csv")': "data must be a folder, or data frames by name",
    "data = list(deaths = data.frame(age = I(list(1))))": "data$deaths: the column 'age' is a list",
    'out = c("a", "b")': "out must be one path.",
    "against = 1": "against must be one path or a data frame.",
    "region = NA": "region has an NA",
    "region = c": "region must be text, numbers",
    'allow_partial = "FALSE"': "allow_partial must be TRUE or FALSE.",
    'settings = "a.toml"': "settings must be a list with names",
    "settings = list(closure = list(omega = 1, omega = 2))": "In settings$closure, 'omega' is given twice",
}


@slow
def test_arguments_become_pythons_or_are_refused(run):
    good = """
        region = c(a = "TRUE", b = "01"), to = 2030, scale = 0.1 + 0.2, out = NULL, explain = FALSE, fill = list(),
        against = c(old = "a.csv", "b.csv"), sheet = iconv("\\u00e9", "UTF-8", "latin1"), ignore = 2020,
        settings = list(a = list(b = c(TRUE, FALSE), c = list(1), d = c("2050" = 1.5), e = NULL))
    """
    first, *others = run(f"keep(list({', '.join(f'list({each})' for each in (good, *REFUSED))}))").value
    assert repr(arguments_for(pyrlt.validate, first)) == repr(
        {
            **{"region": ["TRUE", "01"], "to": 2030, "scale": 0.1 + 0.2, "explain": False, "fill": None},
            **{"against": ["a.csv", "b.csv"], "sheet": "é", "ignore": "2020"},
            "settings": {"a": {"b": [True, False], "c": [1], "d": {"2050": 1.5}, "e": None}},
        }
    )
    for given, message in zip(others, REFUSED.values(), strict=True):
        with pytest.raises(pyrlt.InputError, match=re.escape(message)):
            arguments_for(pyrlt.validate, given)


@slow
def test_r_reads_each_kind_of_value(run, tmp_path):
    columns = {
        "double": [np.inf, np.nan, 5e-324],
        "whole": pd.array([1, None, -2], "Int64"),
        "large": [2**31, 0, 1],
        "flag": [True, None, False],
        "text": pd.Categorical(["NA", None, "é"]),
    }
    value = {"frame": pd.DataFrame(columns), "empty": pd.DataFrame({"x": []}), "l": [None, [1, 2.5]]}
    (tmp_path / "a").write_bytes(as_rds(value))
    run("""
        frame <- data.frame(
          double = c(Inf, NA, 2^-1074), whole = c(1L, NA, -2L), large = c(2^31, 0, 1), flag = c(TRUE, NA, FALSE),
          text = c("NA", NA, "\\u00e9")
        )
        expected <- list(frame = frame, empty = data.frame(x = numeric()), l = list(NULL, c(1, 2.5)))
        stopifnot(identical(readRDS("a"), expected))
    """)


@slow
def test_another_version_is_refused(run):
    kept = run("""
        keep(pyrlt:::ask(list("0.0.1", "life_tables", list(data = "data")))$error)
    """)
    assert f"version 0.0.1, and the program pyrlt is {pyrlt.__version__}" in kept.value[0]


@pytest.mark.parametrize("caller", ["the same", "another", "the only one"])
def test_the_callers_libraries_are_only_for_its_own_r(caller, monkeypatch, tmp_path):
    monkeypatch.delenv("R_HOME", raising=False)
    home = str(r_home() if caller != "another" else tmp_path)
    given = {"R_HOME": home, "R_LIBS_USER": "theirs", "LD_LIBRARY_PATH": f"{home}/lib:/opt/lib", "PATH": ""}
    monkeypatch.setattr(os, "environ", dict(given))
    if caller == "the only one":
        monkeypatch.setattr(sys, "prefix", str(tmp_path))
    leave_calling_r()
    assert os.environ == ({"LD_LIBRARY_PATH": "/opt/lib", "PATH": ""} if caller == "another" else given)


def test_messages_spell_arguments_as_r_does():
    with in_r():
        told = for_caller("Give --strict, --label 'a (b)=c' --label d=e, or --set 'x.y=[true, 2]'.")
    assert told == 'Give strict=TRUE, labels=list("a (b)"="c", "d"="e"), or settings=list("x.y"=list(TRUE, 2)).'


def test_an_explanation_ends_in_a_call_of_r():
    found = Explanation({"closure": {"omega": 110}}, 1, 0, 1, 0)
    arguments = {"data": {"deaths": pd.DataFrame()}, "sex": ["male"], "fill": {"region": "X"}, "strict": True}
    with in_r():
        call = with_next_command(found, pyrlt.validate, arguments, None).command.splitlines()[-1]
    given = 'data=data, sex=list("male"), fill=list("region"="X"), strict=TRUE, config="explain.toml"'
    assert call == f"pyrlt::validate({given})"
