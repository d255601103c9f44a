"""The guides run as they stand, and the pages link to what exists."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pandas as pd
import pytest

import pyrlt
from pyrlt.example import write_example

DOCS = Path(__file__).parents[1] / "docs"
PAGES = [*sorted(DOCS.parent.glob("*.md")), *sorted(DOCS.glob("*.md"))]


@pytest.mark.r
@pytest.mark.slow
def test_the_tutorial(tmp_path):
    tutorial = (DOCS / "tutorial.md").read_text()
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    commands = "\n".join(re.findall(r"^    (pyrlt .*)", tutorial, re.MULTILINE))
    (script,) = re.findall(r"```python\n(.*?)```", tutorial, re.DOTALL)
    for command in (["bash", "-ec", commands], [sys.executable, "-c", script]):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("passed\n") and (tmp_path / "hills.png").exists()
    records = [json.loads(path.read_text()) for path in tmp_path.glob("out/*/run.json")]
    assert [record["crosscheck"] for record in records] == ["passed"] * commands.count("--out")
    for named in re.findall(r"`(out/\S+)`", tutorial):
        assert (tmp_path / named).exists()
    assert (tmp_path / "out/again/life_tables.csv").read_bytes() == (
        tmp_path / "out/hills/life_tables.csv"
    ).read_bytes()


@pytest.mark.slow
def test_the_guide_to_annuities(shared, tmp_path, monkeypatch):
    guide = (DOCS / "annuities.md").read_text()
    shutil.copytree(shared / "hmd" / "SWE", tmp_path / "hmd")
    monkeypatch.chdir(tmp_path)
    Path("pension.toml").write_text('engine = "python"\n' + re.findall(r"```toml\n(.*?)```", guide, re.DOTALL)[0])
    for command in re.findall(r"^    pyrlt (.*)", guide, re.MULTILINE):
        subprocess.run([sys.executable, "-m", "pyrlt", *shlex.split(command)], check=True)
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", guide, re.DOTALL)), names)
    ((_, man),) = names["man"].iterrows()
    assert 15 < man["period"] < man["cohort"] < man["upper_95"] < man["quantile_995"] < 22
    assert man["median"] == pytest.approx(man["cohort"], rel=0.005)
    monthly = names["monthly"].query("sex == 'male'")["annuity"].item()
    assert monthly == pytest.approx(man["cohort"] - 13 / 24, abs=0.005)
    assert {"lee-carter", "apc", "m7", "straight-line"} <= set(pd.read_csv("out/backtest/summary.csv")["model"])
    for named in re.findall(r"`(out/\S+)`", guide):
        assert Path(named).exists()


@pytest.mark.r
@pytest.mark.slow
def test_the_guide_to_the_steps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_example("data")
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", (DOCS / "steps.md").read_text(), re.DOTALL)), names)
    whole = pyrlt.life_tables("data", region="X", method="lgm", settings={"closure.omega": 110}, engine="python")
    assert names["table"].attrs["crosscheck"] == "passed"
    assert names["table"].query("age == 0")["ex"].tolist() == pytest.approx(whole.life_expectancy["e0"].tolist())


@pytest.mark.slow
def test_the_planners_guide_shows_what_its_commands_give(tmp_path, monkeypatch):
    guide = (DOCS / "planning.md").read_text()
    monkeypatch.chdir(tmp_path)
    for name, content in re.findall(r"as `(\S+)`[^`]*```(?:toml|csv)\n(.*?)```", guide, re.DOTALL):
        Path(name).write_text('engine = "python"\n' * name.endswith(".toml") + content)
    for command in re.findall(r"^    pyrlt (.*)", guide, re.MULTILINE):
        subprocess.run([sys.executable, "-m", "pyrlt", *shlex.split(command)], check=True)
    for run in ("baseline", "homes", "plan"):
        last = pd.read_csv(f"out/{run}/indicators.csv").query("year == 2040").set_index("region")
        figures = (*last.loc[["X", "X3"], "population"], last.loc["X3", "pupils"])
        assert f"| {run} | {' | '.join(f'{each:,.0f}' for each in figures)} |" in guide
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", guide, re.DOTALL)), names)
    ((_, pupils),) = names["pupils"].iterrows()
    assert f"{round(pupils['lower_80'], -2):,.0f} to {round(pupils['upper_80'], -2):,.0f} pupils" in guide
    assert pupils["median"] == pytest.approx(last.loc["X3", "pupils"], rel=0.01)


@pytest.mark.r
@pytest.mark.slow
def test_the_guide_ports_a_graduation_and_catches_the_slip(tmp_path):
    guide = (DOCS / "own-methods.md").read_text()
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}

    def run(command):
        return subprocess.run(shlex.split(command), cwd=tmp_path, env=env, capture_output=True, text=True, check=False)

    example, skeleton, r_alone, copy, first_test, second_test, both = re.findall(
        r"^    ((?:py|cp)\w* \S.*)", re.sub(r"```.*?```", "", guide, flags=re.DOTALL), re.MULTILINE
    )
    assert [run(command).returncode for command in (example, skeleton)] == [0, 0]
    for name, content in re.findall(r"as `(\S+)`:\s*```\w+\n(.*?)```", guide, re.DOTALL):
        (tmp_path / name).write_text(content)
    assert "this step is unchecked" in run(r_alone).stderr and run(copy).returncode == 0

    failed, caught = run(first_test), run(both)
    assert failed.returncode == 1 and re.search(r"fails, with `(.*?)`", guide)[1] in failed.stdout
    assert caught.returncode == 3 and "own_graduation, X male 2022-2024, q at age 1" in caught.stderr
    assert not (tmp_path / "out/both/life_tables.csv").exists()

    port = tmp_path / "ours/python/own_graduation.py"
    port.write_text(port.read_text().replace(*re.search(r"Change `(.*?)` to `(.*?)`", guide).groups()))
    assert [run(command).returncode for command in (second_test, both)] == [0, 0]
    records = [json.loads((tmp_path / f"out/{name}/run.json").read_text()) for name in ("r-alone", "both")]
    assert [record["crosscheck"] for record in records] == ["partial", "passed"]


def _example_file(guide, heading):
    return textwrap.dedent(re.search(rf"^    {heading}\n(    .+\n)+", guide, re.MULTILINE)[0])


def _run_first(guide, command, *options):
    arguments = shlex.split(re.search(rf"^    pyrlt ({command} .*)", guide, re.MULTILINE)[1])
    subprocess.run([sys.executable, "-m", "pyrlt", *arguments, *options], check=True)


@pytest.mark.slow
def test_the_guide_to_life_tables_shows_what_its_command_gives(tmp_path, monkeypatch):
    guide = (DOCS / "life-tables.md").read_text()
    monkeypatch.chdir(tmp_path)
    _run_first(guide, "example")
    _run_first(guide, "tables", "--engine", "python", "--no-report")
    results = pd.read_csv("out/tables/life_expectancy.csv", index_col=["region", "sex"]).sort_index()
    rows = re.findall(r"^\| (X\d*) \| (.*) \|$", guide, re.MULTILINE)
    assert rows
    for region, shown in rows:
        men, women, both = (results.loc[region, sex] for sex in ("male", "female", "total"))
        figures = f"{men.e0:.2f} | {women.e0:.2f} | {both.e0:.2f} | {both.e0_lower:.2f}-{both.e0_upper:.2f}"
        assert shown == f"{both['name']} | {both.method} | {figures}"


@pytest.mark.slow
def test_the_examples_of_importing_and_of_given_rates(tmp_path, monkeypatch):
    importing, rates = ((DOCS / name).read_text() for name in ("import.md", "from-rates.md"))
    monkeypatch.chdir(tmp_path)
    Path("deaths-2023.csv").write_text(_example_file(importing, "Year,Age,Men,Women"))
    _run_first(importing, "import")
    assert pd.read_csv("mydata/deaths.csv").groupby("sex")["deaths"].sum().to_dict() == {"female": 820, "male": 790}
    Path("population.csv").write_text(_example_file(importing, "Residents on 31 December 2023"))
    Path("population.toml").write_text(re.findall(r"```toml\n(.*?)```", importing, re.DOTALL)[0])
    pyrlt.import_files("population.csv", "data", recipe="population.toml")
    assert pd.read_csv("data/population.csv").groupby("sex")["population"].sum().tolist() == [8550, 7900]
    Path("rates.csv").write_text(_example_file(rates, "age,mx"))
    _run_first(rates, "from-rates", "--engine", "python")
    assert pd.read_csv("out/rates/abridged.csv")["ex"].iloc[-1] == pytest.approx(1 / 0.16)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, heading in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings], target
