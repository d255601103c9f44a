"""The decisions of scripts/setup.sh, on a PATH of stand-ins so that nothing is installed."""

import shutil
import signal
import subprocess
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "scripts" / "setup.sh"


class Machine:
    """A machine with no R, no conda and no apt until a test adds them."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.bin = root / "bin"
        self.venv = root / "venv"
        self.bin.mkdir()
        for name in ["ls", "mkdir", "rm", "touch", "cksum", "cut", "ln"]:
            (self.bin / name).symlink_to(shutil.which(name))

    def add(self, path: str, body: str) -> None:
        program = self.root / path
        program.parent.mkdir(parents=True, exist_ok=True)
        program.write_text(f"#!/bin/sh\n{body}\n")
        program.chmod(0o755)

    def add_r(self, version: str) -> None:
        self.add("R/bin/R", f'echo "R version {version} (2022-10-31)"')
        self.add("bin/R", f'echo "{self.root}/R"')

    def add_conda(self, name: str) -> None:
        self.add(f"bin/{name}", f'echo "called {name} $*"; exit 1')

    def add_python(self, failing: str) -> None:
        """A Python that makes environments and does nothing else, and fails on arguments that hold `failing`."""
        make_venv = 'mkdir "$3/bin" "$3/lib"; ln -s "$0" "$3/bin/python"'
        self.add("bin/python3", f'case "$*" in "-m venv "*) {make_venv} ;; *"{failing}"*) exit 1 ;; esac')

    def set_up(self, **variables: str) -> subprocess.CompletedProcess[str]:
        env = {"PATH": str(self.bin), "HOME": str(self.root), "VENV": str(self.venv), **variables}
        return subprocess.run(
            [shutil.which("bash"), SCRIPT],
            env=env,
            capture_output=True,
            text=True,
            timeout=60,
            # A background job inherits an ignored SIGINT, which bash cannot trap.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_an_empty_path_gets_told_what_to_install(machine):
    result = machine.set_up(PATH=str(machine.root / "nowhere"))
    assert result.returncode == 1
    assert "micromamba, mamba or conda, which" in result.stderr
    assert "apt-get install r-base-core" in result.stderr
    assert "not found" not in result.stderr
    assert not machine.venv.exists()


def test_an_unknown_way_is_refused(machine):
    result = machine.set_up(R_FROM="brew")
    assert result.returncode == 2
    assert "'brew'; use system, conda or apt" in result.stderr


def test_an_old_r_is_passed_over_for_conda_forge(machine):
    machine.add_r("4.1.3")
    machine.add_conda("conda")
    machine.add_conda("mamba")
    result = machine.set_up()
    assert "older than 4.2" in result.stderr
    assert result.stdout.startswith("called mamba install")
    assert "--override-channels --channel conda-forge" in result.stdout
    assert "r-base=4.5" in result.stdout


@pytest.mark.parametrize(("failing", "reason"), [("pip install", "does not build"), ("robjects", "does not load")])
def test_an_r_that_rpy2_cannot_use_is_passed_over(machine, failing, reason):
    machine.add_r("4.4.1")
    machine.add_python(failing)
    machine.add_conda("micromamba")
    result = machine.set_up()
    assert f"rpy2 {reason}" in result.stderr
    assert "called micromamba" in result.stdout


def test_a_forced_way_is_the_only_one_tried(machine):
    machine.add_conda("micromamba")
    result = machine.set_up(R_FROM="system")
    assert result.returncode == 1
    assert "called" not in result.stdout


def test_ctrl_c_does_not_start_the_next_way(machine):
    machine.add("bin/micromamba", "kill -INT $PPID; exit 1")
    result = machine.set_up()
    assert result.returncode == 130
    assert "apt" not in result.stderr


def test_r_home_wins_over_the_path(machine):
    machine.add_r("4.5.0")
    result = machine.set_up(R_FROM="system", R_HOME="/no/such/R")
    assert "no working R in /no/such/R" in result.stderr


def test_conda_is_kept_out_of_a_path_with_spaces(machine):
    machine.add_conda("micromamba")
    result = machine.set_up(VENV=str(machine.root / "my venv"))
    assert f"--prefix {machine.root}/.local/share/pyrlt/conda-" in result.stdout


def test_a_folder_made_by_someone_else_is_left_alone(machine):
    machine.add_conda("micromamba")
    machine.add("venv/precious", "")
    result = machine.set_up()
    assert result.returncode == 2
    assert "was not made by this script" in result.stderr
    assert (machine.venv / "precious").exists()


def test_an_unfinished_environment_is_replaced(machine):
    machine.add_conda("micromamba")
    machine.set_up()
    machine.add("venv/half-written", "")
    assert "called micromamba" in machine.set_up().stdout
    assert not (machine.venv / "half-written").exists()
