"""Runs the commands of docs/migrating.md, and holds the guide to what they print."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.r
@pytest.mark.slow
def test_the_commands_of_the_guide(tmp_path):
    guide = (ROOT / "docs/migrating.md").read_text()
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks = re.findall(r"```(\w+)\n(.*?)```", guide, re.DOTALL)
    assert {kind for kind, _ in blocks} == {"sh", "text", "r"}
    printed = ""
    for kind, block in blocks:
        if kind == "sh":
            block = re.sub(r"^docker run .*\n", "", block)  # scripts/image-test.sh runs that step in the container
            done = subprocess.run(
                ["bash", "-ec", block], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
            )
            printed = done.stdout + done.stderr
            assert done.returncode == (3 if "# exit code 3" in block else 0), printed
        elif kind == "r":
            assert block in (ROOT / "examples/legacy/routines/close_table.R").read_text()
        else:
            for line in block.splitlines():  # "..." stands for any text
                assert re.search(".*".join(map(re.escape, line.strip().split("..."))), printed), (line, printed)

    script = tmp_path / "out/office/main.R"
    script.write_text(script.read_text().replace("2021:2023", "2022:2024"))
    subprocess.run(["Rscript", script.name], cwd=script.parent, env=env, check=True)
    old, new = (
        pd.read_csv(tmp_path / name) for name in ("out/office/results/tables.csv", "out/yearly/exports/tables.csv")
    )
    pd.testing.assert_frame_equal(new, old, check_dtype=False, check_exact=True)
