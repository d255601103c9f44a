"""Runs the example with the pyrlt installed beside this Python, in the current folder, and checks what it writes.

The argument is what run.json must say of the cross-check: passed, or not-run.
"""

import json
import subprocess
import sys
import zipfile
from pathlib import Path

import pyrlt

WARNING = "nothing was cross-checked"


def require(condition: bool, problem: str) -> None:
    if not condition:
        sys.exit(f"run_example: {problem}")


def run(*arguments: str) -> str:
    """What the command printed, on one line, as the terminal may wrap it anywhere."""
    command = [str(Path(sys.executable).with_name("pyrlt")), *arguments]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False)
    require(done.returncode == 0, f"pyrlt {' '.join(arguments)} ended with status {done.returncode}:\n{done.stdout}")
    return " ".join(done.stdout.split())


def check(command: str, options: list[str], figures: str, verdict: str) -> None:
    out = Path(command)
    printed = run(command, "example", "--out", command, "--xlsx", *options)
    recorded = json.loads((out / "run.json").read_text(encoding="utf-8"))["crosscheck"]
    require(recorded == verdict, f"{command}: run.json says {recorded}, not {verdict}.")
    warned = WARNING in printed
    require(warned == (verdict == "not-run"), f"{command}: the warning is {'there' if warned else 'missing'}.")
    require(len((out / figures).read_bytes().splitlines()) > 100, f"{command}: {figures} is nearly empty.")
    require(any(map(zipfile.is_zipfile, out.glob("*.xlsx"))), f"{command}: there is no workbook.")
    require(b"Exampleland" in (out / "report.html").read_bytes(), f"{command}: the report does not name the country.")
    print(f"run_example: {command} wrote its figures, workbook and report; cross-check {verdict}")


if __name__ == "__main__":
    require(Path(pyrlt.__file__).is_relative_to(sys.prefix), f"pyrlt is imported from {pyrlt.__file__}.")
    run("example", "example")
    check("tables", [], "life_tables.csv", sys.argv[1])
    check("project", ["--to", "2027"], "population.csv", sys.argv[1])
