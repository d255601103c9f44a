"""Places where the R worker must just work."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from jupyter_client.manager import KernelManager

import pyrlt
from pyrlt.engines.r.home import newer_cpp_library
from tests.r_helpers import ONE, ONE_OPTIONS, wrapped

pytestmark = pytest.mark.r

# Legacy code that goes through text, and so depends on R's locale.
THROUGH_TEXT = 'result$ex[] <- as.numeric(sprintf("%.17g", result$ex)); stopifnot(nchar("ção") == 3)'


def call(folder):
    """Code that runs R in its own process, and on a pool for the two batches of life_table."""
    return f"""
import dataclasses, psutil, pyrlt
from pyrlt.methods.catalogue import ROUTINES
ROUTINES["life_table"] = dataclasses.replace(ROUTINES["life_table"], batch=1)
print(pyrlt.life_tables({str(folder)!r}, **{ONE | {"sex": ["male", "female"]}}, jobs=2).verdict)
assert psutil.Process().children()  # the resource trackers, which outlast a pool
"""


def assert_passed(done, out):
    assert done.returncode == 0, done.stderr
    assert json.loads((out / "run.json").read_text())["crosscheck"] == "passed"
    assert 70 < pd.read_csv(out / "life_expectancy.csv")["e0"].item() < 90


def test_a_script_finds_the_usual_packages_in_the_usual_order(small, tmp_path):
    usual = """
    packages <- c("stats", "graphics", "grDevices", "utils", "datasets", "methods", "base")
    stopifnot(identical(.packages(), packages), Sys.getenv("R_DEFAULT_PACKAGES") == "")
    """
    assert (
        pyrlt.life_tables(small, **ONE, r_dir=wrapped(tmp_path / "r", "life_table", before=usual)).verdict == "passed"
    )


def test_two_threads(small, tmp_path):
    def run(omega):
        # Neither R goes on until the other has got as far.
        meet = f'file.create("../{omega}.here"); while (length(Sys.glob("../*.here")) < 2) Sys.sleep(0.05)'
        r_dir = wrapped(tmp_path / str(omega), "close_table", before=meet)
        return pyrlt.life_tables(small, **ONE, settings={"closure.omega": omega, "r.timeout": 90}, r_dir=r_dir)

    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(run, (110, 115)))
    assert [(each.verdict, each.life_tables["age"].max()) for each in results] == [("passed", 110), ("passed", 115)]


@pytest.mark.slow
def test_jupyter(small_folder):
    printed = []
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder:
        manager = KernelManager(transport="ipc", ip=f"{folder}/kernel", connection_file=f"{folder}/kernel.json")
        manager.kernel_spec.argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        manager.start_kernel(env=os.environ | {"IPYTHONDIR": folder})
        client = manager.client()
        try:
            client.start_channels()
            client.wait_for_ready(timeout=90)
            reply = client.execute_interactive(
                call(small_folder), timeout=90, output_hook=lambda sent: printed.append(sent["content"].get("text", ""))
            )
        finally:
            client.stop_channels()
            manager.shutdown_kernel(now=True)
    assert (reply["content"]["status"], "".join(printed)) == ("ok", "passed\n")


@pytest.mark.slow
def test_a_script_with_no_main_guard(small_folder, tmp_path):
    (tmp_path / "script.py").write_text(call(small_folder))
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.stdout, done.stderr) == ("passed\n", "")


@pytest.mark.slow
def test_a_noisy_rprofile_and_a_noisy_script(cli, small_folder, tmp_path):
    profile = tmp_path / ".Rprofile"
    profile.write_text(
        'cat("NOISE\\n"); message("NOISE"); options(OutDec = ","); rowSums <- function(...) stop("NOISE")\n'
    )
    (tmp_path / ".Renviron").write_text("PYRLT_NOISE=NOISE\n")
    noise = 'warning(Sys.getenv("PYRLT_NOISE")); '
    noise += 'cat("NOISE"); message("NOISE"); system("echo NOISE"); readLines("stdin"); plot(1); warning("take care")'
    r_dir = wrapped(tmp_path / "r", "life_table", before=noise)
    env = {"HOME": str(tmp_path), "R_PROFILE_USER": str(profile), "R_PROFILE": str(profile)}
    done = cli("tables", small_folder, *ONE_OPTIONS, "--out", "out", "--r-dir", r_dir, env=env)
    assert_passed(done, tmp_path / "out")
    assert "NOISE" not in done.stdout + done.stderr
    assert "take care" in done.stdout
    assert [path.name for path in r_dir.iterdir()] == ["life_table.R"]


@pytest.mark.parametrize(
    ("loaded", "preloaded"), [("6.0.9", True), ("6.0.30", True), ("6.0.34", False), ("6.0.35", False)]
)
def test_condas_cpp_library_is_preloaded_only_if_it_is_newer(tmp_path, loaded, preloaded):
    home, own, mapped = tmp_path / "R", tmp_path / "libstdc++.so.6.0.34", tmp_path / "maps"
    mapped.write_text(f"7f00-7f09 r--p 00000000 fe:00 42 /usr/lib/x86_64-linux-gnu/libstdc++.so.{loaded}\n")
    assert newer_cpp_library(home, mapped) is None
    own.touch()
    (tmp_path / "libstdc++.so.6").symlink_to(own)
    assert newer_cpp_library(home, mapped) == (own if preloaded else None)


@pytest.fixture
def in_awkward_paths(cli, small_folder, tmp_path):
    def run(**env):
        home = tmp_path / "São João d'Água"
        data = shutil.copytree(small_folder, home / "dados é")
        r_dir = wrapped(home / "código R", "life_table", after=THROUGH_TEXT, top='source("../apoio.R")')
        (home / "apoio.R").touch()
        env |= {"TMPDIR": str(home)}
        done = cli("tables", data, *ONE_OPTIONS, "--out", home / "saída 1", "--r-dir", r_dir, env=env)
        assert_passed(done, home / "saída 1")

    return run


def test_paths_with_spaces_and_accents(in_awkward_paths):
    in_awkward_paths(LC_ALL="C.UTF-8")


def test_the_c_locale(in_awkward_paths):
    in_awkward_paths(LC_ALL="C")


def test_a_decimal_comma_locale(in_awkward_paths, tmp_path):
    """localedef reads the sources of Debian's package `locales`."""
    subprocess.run(["localedef", "-i", "pt_PT", "-f", "ISO-8859-1", tmp_path / "pt_PT"], check=True)
    env = {"LOCPATH": str(tmp_path), "LC_ALL": "pt_PT", "LC_NUMERIC": "pt_PT", "LANG": "pt_PT"}
    assert subprocess.check_output(["locale", "decimal_point"], env=os.environ | env) == b",\n"
    in_awkward_paths(**env)


@pytest.mark.slow
def test_output_piped_into_head(small_folder, tmp_path):
    command = [Path(sys.executable).with_name("pyrlt"), "validate", small_folder, *ONE_OPTIONS, "--out", "out"]
    # With -n 0 the pipe is sure to be closed before the first line.
    piped = ["bash", "-o", "pipefail", "-c", '"$@" | head -n 0', "bash", *command]
    done = subprocess.run(piped, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert "pipe" not in done.stderr.lower()
    assert "Validation passed" in (tmp_path / "out/validation.html").read_text()
