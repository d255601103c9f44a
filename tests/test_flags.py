"""In Python, messages name arguments. On the command line and in files, they name flags."""

import ast
import inspect
import json
import re
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

import pyrlt
from pyrlt.cli import app
from pyrlt.flags import FLAGS, PAIRS, argument_of, for_caller
from pyrlt.languages import Message, word_file
from pyrlt.options import PublishOptions
from tests.r_helpers import ONE, wrapped

FUNCTIONS = [member for name in pyrlt.__all__ if inspect.isfunction(member := getattr(pyrlt, name))]
OF_COMMANDS = {
    flag[2:]
    for command in typer.main.get_command(app).commands.values()
    for each in command.params
    for flag in each.opts
    if flag.startswith("--")
}
# The values that our sentences spell out after a flag.
VALUES = """births births_by_age deaths exposure population forecast hmd ons keep replace warn mortality point python
region value parquet csv own topals textbook""".split()  # noqa: SIM905


def our_sentences():
    """Yields each text of the package, with X for whatever is put into it."""
    for path in Path(pyrlt.__file__).parent.rglob("*.py"):
        if path.parent.name != "cli" and path.name != "flags.py":
            yield from texts_in(ast.parse(path.read_text(encoding="utf-8")))
    yield from (re.sub(r"\{.*?\}", "X", text) for text in word_file("en")["notes"].values())


def texts_in(node):
    if isinstance(node, ast.JoinedStr):
        yield "".join(part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
    elif isinstance(node, ast.Constant):
        yield str(node.value)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):  # a docstring
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


def test_every_flag_stands_for_an_argument():
    assert {"quiet", "routine"} == OF_COMMANDS - FLAGS
    arguments = {name for function in FUNCTIONS for name in inspect.signature(function).parameters}
    assert {argument_of(flag) for flag in FLAGS & OF_COMMANDS} <= arguments | set(PublishOptions.__annotations__)


def test_every_public_function_rewords_its_errors():
    results = [member for name in pyrlt.__all__ if hasattr(member := getattr(pyrlt, name), "write")]
    assert [
        each for each in (*FUNCTIONS, *(result.write for result in results)) if not hasattr(each, "__wrapped__")
    ] == []


@pytest.mark.slow
def test_no_sentence_keeps_a_flag_or_takes_a_word_of_prose_for_a_value():
    flag = rf"--({'|'.join(FLAGS)})\b"
    sentences = [text for text in our_sentences() if re.search(flag, text)]
    assert len(sentences) > 150
    for text in sentences:
        worded = for_caller(text)
        assert not re.search(flag, re.sub("`.*?`", "", worded)), worded
        for name, word in re.findall(rf"{flag} ([a-z_]+)(?![\w=]|\.\w)", re.sub("`.*?`", "", text)):
            is_prose = re.search(rf"{argument_of(name)}=(True)? {word}", worded)
            assert is_prose or word in VALUES, f"Add '{word}' to PROSE or to VALUES: {text}"
    assert all(f"{argument_of(name)}={{" in for_caller(f"--{name} a=b") for name in PAIRS)


@pytest.mark.parametrize(
    ("written", "worded"),
    [
        ("Give it with --r-dir.", "Give it with r_dir=."),
        ("such as --base-year 2014, or --to 2080.", "such as base_year=2014, or to=2080."),
        ("--region 01 is of level 2", 'region="01" is of level 2'),
        ("--explain works on tables; --strict too", "explain=True works on tables; strict=True too"),
        ("add --set rates.close=true --set closure.cut=85.", 'add settings={"rates.close": True, "closure.cut": 85}.'),
        ("Give --label '..=zero'; or --label 'a=b=85+'", 'Give labels={"..": "zero"}; or labels={"a=b": "85+"}'),
        ('Give --select "statut=l\'autre".', 'Give select={"statut": "l\'autre"}.'),
        ("R's 'a --sex b' isn't ours, but --sum is", "R's 'a --sex b' isn't ours, but sum_over= is"),
        ("`pyrlt check --out DIR`, x--jobs, --vanilla", "`pyrlt check --out DIR`, x--jobs, --vanilla"),
    ],
)
def test_the_wording(written, worded):
    assert for_caller(written) == worded


def test_python_names_arguments_and_the_command_line_flags(small_folder, tmp_path):
    done = CliRunner().invoke(app, ["project", str(small_folder), "--out", str(tmp_path / "out")])
    assert "such as --to 2080" in str(done.exception)
    with pytest.raises(pyrlt.InputError, match="such as to=2080"):
        pyrlt.project(small_folder)


def test_a_note_names_arguments_in_the_result_and_flags_in_the_files(example, tmp_path):
    settings = {"projection.level": 0, "projection.scenarios": "central", "annuities.ages": []}
    result = pyrlt.project(example, 2025, only="mortality", simulations=2, settings=settings, engine="python")
    assert "simulations=40 gives" in result.notes.query("kind == 'few-paths'")["message"].item()
    assert "--simulations 40 gives" in json.dumps(json.loads((result.write(tmp_path) / "run.json").read_text()))


def test_the_users_own_text_stays(small, tmp_path):
    (path := tmp_path / "my --engine python runs").touch()
    with pytest.raises(pyrlt.InputError, match=r"^out=\S+my --engine python runs is a file"):
        pyrlt.life_tables(small, out=path, **ONE)
    with pytest.raises(pyrlt.InputError, match=r"'a --sex b'"):
        pyrlt.load(small, deaths=small["deaths"].replace({"sex": {"male": "a --sex b"}}))
    with pytest.raises(pyrlt.InputError, match=r"'age --to 5'.* columns="):
        pyrlt.from_rates(small["deaths"][["year", "deaths"]].set_axis(["age --to 5", "qx"], axis=1))
    note = Message("years-unused", file="a --to 5.csv", first=2024, base=2024, before=2023)
    assert re.fullmatch(r"a --to 5\.csv starts .* give base_year=2023", for_caller(note))


@pytest.mark.r
@pytest.mark.slow
def test_what_r_or_a_script_says_stays(small, tmp_path):
    with pytest.raises(pyrlt.REngineError, match="usage: --jobs 2"):
        pyrlt.life_tables(small, r_dir=wrapped(tmp_path / "r", "life_table", before="stop('usage: --jobs 2')"), **ONE)
    (script := tmp_path / "r" / "main.R").write_text("stop('usage: --out DIR')")
    with pytest.raises(pyrlt.REngineError, match="usage: --out DIR"):
        pyrlt.validate(small, r_script=script, against="tables.csv", **ONE)
