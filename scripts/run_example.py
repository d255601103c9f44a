"""Runs the README's commands with the pyrlt installed beside this Python, in the current folder, and checks them.

The arguments are the README, and what run.json must say of the cross-check: passed, or not-run.
"""

import json
import re
import shlex
import subprocess
import sys
import zipfile
from pathlib import Path

import pyrlt

WARNING = "nothing was cross-checked"
FIGURES = {"tables": "life_tables.csv", "project": "population.csv"}
NO_R = 4  # the exit code


def require(condition: bool, problem: str) -> None:
    if not condition:
        sys.exit(f"run_example: {problem}")


def run(command: list[str], status: int = 0) -> str:
    """Returns what the command printed, on one line, as the terminal may wrap it anywhere."""
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    require(done.returncode == status, f"{shlex.join(command)} ended with status {done.returncode}:\n{done.stdout}")
    return " ".join(done.stdout.split())


def check(arguments: list[str], verdict: str) -> None:
    name, command = arguments[0], [str(Path(sys.executable).with_name("pyrlt")), *arguments]
    printed = run(command, NO_R if name == "validate" and verdict == "not-run" else 0)
    if name in FIGURES:
        out = Path(arguments[arguments.index("--out") + 1])
        recorded = json.loads((out / "run.json").read_text(encoding="utf-8"))["crosscheck"]
        require(recorded == verdict, f"{name}: run.json says {recorded}, not {verdict}.")
        warned = WARNING in printed
        require(warned == (verdict == "not-run"), f"{name}: the warning is {'there' if warned else 'missing'}.")
        require(len((out / FIGURES[name]).read_bytes().splitlines()) > 100, f"{name}: its figures are nearly empty.")
        has_workbook = any(map(zipfile.is_zipfile, out.glob("*.xlsx")))
        require(has_workbook == ("--xlsx" in arguments), f"{name}: the workbook is not as asked.")
        require(b"Exampleland" in (out / "report.html").read_bytes(), f"{name}: the report does not name the country.")
    print(f"run_example: ran pyrlt {shlex.join(arguments)}")


def main(readme: str, verdict: str) -> None:
    require(Path(pyrlt.__file__).is_relative_to(sys.prefix), f"pyrlt is imported from {pyrlt.__file__}.")
    commands = [shlex.split(line) for line in re.findall(r"^    \.venv/bin/pyrlt (.*)$", readme, re.MULTILINE)]
    require(FIGURES.keys() <= {each[0] for each in commands}, "the README shows no tables or no projection.")
    for arguments in commands:
        check(arguments, verdict)
    (program,) = re.findall(r"^```python\n(.*?)^```", readme, re.MULTILINE | re.DOTALL)
    require(verdict in run([sys.executable, "-c", program]), f"the README's program does not print {verdict}.")
    print(f"run_example: ran the README's program; cross-check {verdict}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).read_text(encoding="utf-8"), sys.argv[2])
