"""The options, the terminal, plots, notebooks and the labels."""

import copy
import dataclasses
import json
import string

import numpy as np
import pytest
from matplotlib import pyplot

import pyrlt
from pyrlt.cli import terminal
from pyrlt.languages import LANGUAGES, Message, word_file
from pyrlt.notes import Note
from pyrlt.output.report.life_tables import life_table_report
from pyrlt.output.view import projection_marks
from pyrlt.output.words import Words


@pytest.fixture(autouse=True)
def _no_window():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.mark.slow
def test_the_command_line_repeats_a_run_byte_for_byte(cli, small_folder, tmp_path):
    options = {"engine": "python", "region": "X", "xlsx": True, "lang": "pt"}
    first = pyrlt.life_tables(small_folder, out=tmp_path / "first", **options).folder
    flags = ["--engine", "python", "--region", "X", "--xlsx", "--lang", "PT"]
    run = cli(
        "tables", small_folder, "--out", "again", *flags, env={"TZ": "Asia/Tokyo", "PYTHONPROFILEIMPORTTIME": "1"}
    )
    assert run.returncode == 0, run.stderr
    assert "matplotlib" not in run.stderr
    assert "again/report.html and again/life_tables.xlsx" in run.stdout
    for name in ("report.html", "life_tables.xlsx"):
        assert (tmp_path / "again" / name).read_bytes() == (first / name).read_bytes()

    assert cli("tables", small_folder, "--out", "again", *flags[:4], "--no-report").returncode == 0
    assert not [path for path in (tmp_path / "again").iterdir() if path.suffix in (".html", ".xlsx")]


@pytest.mark.slow
def test_a_projection_is_written_the_same_each_time(projection, tmp_path):
    earlier = json.loads((projection.folder / "run.json").read_text())["files"]
    again = copy.copy(projection).write(tmp_path)
    assert {"report.html", "projection.xlsx"} < set(earlier)
    assert json.loads((again / "run.json").read_text())["files"] == earlier


def test_a_users_own_workbook_is_refused_before_the_work(country, tmp_path):
    (tmp_path / "life_tables.xlsx").write_text("mine")
    with pytest.raises(pyrlt.InputError, match=r"life_tables\.xlsx was not written by pyrlt"):
        pyrlt.life_tables(country, engine="python", out=tmp_path, xlsx=True, progress=pytest.fail)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"publish.lang": "fr"}, "Use one of en, pt"),
        ({"publish.levels.3.sheets": ["e0"]}, "'life_expectancy', 'complete'"),
        ({"publish.levels.3.sexes": []}, "at least 1 item"),
    ],
)
def test_bad_settings(country, settings, message):
    with pytest.raises(pyrlt.InputError, match=message):
        pyrlt.life_tables(country, settings=settings)


def test_the_terminal(tables, capsys):
    frame = tables.life_expectancy
    terminal.show_life_expectancy(frame.assign(provisional=frame["region"] == "X21"), tables.settings)
    text = capsys.readouterr().out
    lines, both = text.splitlines(), frame.query("region == 'X' and sex == 'total'").iloc[0]
    assert "e0 both  95% interval" in lines[1]
    assert f"{both.e0:.2f}  {both.e0_lower:.2f}-{both.e0_upper:.2f}" in lines[2]
    assert [line.split()[0] for line in lines if line.endswith(" p")] == ["X21"]
    assert lines[-1] == "p: provisional"
    assert max(map(len, lines)) <= 118
    assert "\x1b" not in text


@pytest.mark.parametrize(
    ("completed", "consistency", "marked"),
    [
        ("X", "top-down", ["X", "X1", "X11", "X12", "X21"]),
        ("X11", "top-down", ["X1", "X11"]),
        ("X11", "bottom-up", ["X", "X1", "X11"]),
    ],
)
def test_a_projected_region_is_marked_with_what_it_rests_on(projection, completed, consistency, marked):
    view = dataclasses.replace(
        projection._view,
        all_notes=[Note("completion", "single-ages", completed, "")],
        settings=pyrlt.Settings(projection={"consistency": consistency}),
    )
    marks = projection_marks(view, ["X", "X1", "X11", "X12", "X21"])
    assert [code for code, mark in marks.items() if mark] == marked


def test_notes_that_differ_only_by_sex_are_one_line(tables, monkeypatch):
    monkeypatch.setitem(word_file("en")["notes"], "few", "too few ({sex})")
    women, men = (Message("few", sex=sex) for sex in ("female", "male"))
    notes = [Note("warning", "few-deaths", "A", women), Note("warning", "few-deaths", "A", men)]
    notes += [Note("warning", "few-deaths", "X2", men), Note("info", "cut-short", "", "deaths.csv is short")]
    assert dataclasses.replace(tables._view, all_notes=notes).note_sections == {
        "Warnings": ["Few deaths. Too few (women, men) [A]", "Few deaths. Too few (men) [=1+1]"],
        "Other notes": ["File possibly cut short. deaths.csv is short"],
    }


def test_plots_of_life_tables(tables):
    ranking = tables.plot(sex="male")
    ranking.canvas.draw()  # a name that looks like broken mathematics must not be parsed
    e0 = tables.life_expectancy.query("sex == 'male'")["e0"]
    assert ranking.axes[0].lines[0].get_xdata().tolist() == sorted(e0)

    curves, residuals = tables.plot("X21").axes
    exact = tables.life_tables.query("region == 'X21' and sex == 'total'")
    lines = {line.get_label(): line.get_ydata() for line in curves.lines}
    assert curves.get_yscale() == "log"
    np.testing.assert_array_equal(lines["In the table"], exact["qx"])
    np.testing.assert_array_equal(lines["Standard"], exact["standard_qx"])
    np.testing.assert_array_equal([bar.get_height() for bar in residuals.patches], exact["residual"])
    with pytest.raises(pyrlt.InputError, match=r"no region 'x21'\. Did you mean 'X21'"):
        tables.plot("x21")


def test_a_plot_of_deaths_that_came_in_age_groups(tables, republished):
    by_age = tables.life_tables.copy()
    firsts = (by_age["region"] == "X21") & by_age["age"].isin([0, 50])
    by_age.loc[firsts, ["group_width", "group_crude_qx", "group_residual"]] = [50, 0.02, -1.5]
    curves, residuals = republished(tables, life_tables=by_age).plot("X21").axes
    lines = {line.get_label(): line.get_xydata() for line in curves.lines}
    assert "Crude" not in lines
    stretches = lines["Crude, by reported age group"][[0, 1, 3, 4]]
    np.testing.assert_allclose(stretches, [[-0.4, 0.02], [49.4, 0.02], [49.6, 0.02], [99.4, 0.02]])
    bars = [(bar.get_center()[0], bar.get_height()) for bar in residuals.patches]
    np.testing.assert_allclose(bars, [(24.5, -1.5), (74.5, -1.5)])


@pytest.mark.parametrize("method", ["crude", "king-karup"])
def test_methods_with_no_graduation_or_interval(country, method, tmp_path):
    options = {"region": "X", "engine": "python", "settings": {"intervals.enabled": False}}
    result = pyrlt.life_tables(country, "2021-2024", method=method, out=tmp_path, xlsx=True, **options)
    assert f">{result.life_expectancy['e0'].iloc[0]:.2f}<" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert result.plot().axes[0].get_yscale() == "log"


def test_a_plot_draws_in_the_axes_that_it_is_given(tables, projection, hostile):
    figure, (ranking, curves, pair, path, pyramid) = pyplot.subplots(5, 2)
    assert tables.plot(ax=ranking[0]) is ranking[0] and tables.plot("X21", ax=pair) is pair
    tables.plot("X3", ax=curves[0])
    tables.plot("X31", ax=curves[1])
    projection.plot("X3", ax=path[0])
    projection.plot("X3", year=2025, ax=pyramid[0])
    figure.canvas.draw()  # a name that looks like broken mathematics must not be parsed
    assert pyplot.get_fignums() == [figure.number] and len(figure.axes) == 10 and not figure.get_suptitle()
    assert ranking[0].lines[0].get_xdata().tolist() == sorted(tables.life_expectancy.query("sex == 'total'")["e0"])
    residuals = tables.life_tables.query("region == 'X21' and sex == 'total'")["residual"]
    np.testing.assert_array_equal([bar.get_height() for bar in pair[1].patches], residuals)
    assert curves[0].get_title().startswith(hostile["X3"]) and "completed data" in curves[1].get_xlabel()
    exact = projection.population.query("region == 'X3' and scenario == 'central'")
    np.testing.assert_allclose(path[0].lines[1].get_ydata(), exact.groupby("year")["population"].sum())
    men = exact.query("year == 2025 and sex == 'male'")["population"]
    np.testing.assert_array_equal(pyramid[0].patches[0].get_data().values, -men)
    for wrong in (figure, [], figure.axes):
        with pytest.raises(pyrlt.InputError, match="ax must be a Matplotlib Axes, or a list of at most 2"):
            tables.plot("X21", ax=wrong)


def test_plots_of_projections(projection, single):
    figure = projection.plot("X3", scenario="high", year=2025)
    exact = projection.population.query("region == 'X3' and scenario == 'high'")
    np.testing.assert_allclose(figure.axes[0].lines[2].get_ydata(), exact.groupby("year")["population"].sum())
    men = exact.query("year == 2025 and sex == 'male'")["population"]
    np.testing.assert_array_equal(figure.axes[-1].patches[0].get_data().values, -men)
    assert [len(result.plot().axes) for result in single.values()] == [8, 2, 3]
    with pytest.raises(pyrlt.InputError, match="this run has no population"):
        single["fertility"].plot(year=2025)


def test_notebooks(tables, projection, single):
    for html in (tables._repr_html_(), projection._repr_html_()):
        assert "Not cross-checked" in html
        assert "&lt;/script&gt;" in html
        assert "<script" not in html
        assert "<img" not in html
    assert f"{tables.life_expectancy['e0'].iloc[0]:.2f}" in tables._repr_html_()
    assert "<code>.population</code>" in projection._repr_html_()
    assert "Saldo migratório, 2027" in single["migration"]._repr_html_()


def test_a_language_takes_only_its_words(tables, monkeypatch):
    words = word_file("pt")
    monkeypatch.setitem(words["numbers"], "locale", "de-CH")
    monkeypatch.setitem(words["notes"], "few-deaths", "menos de {deaths} mortes ({sex})")
    notes = [Note("warning", "few-deaths", "X", Message("few-deaths", deaths=50, sex=sex)) for sex in ("H", "M")]
    settings = pyrlt.Settings(publish={"lang": "pt"})
    report = life_table_report(dataclasses.replace(tables._view, settings=settings, all_notes=notes))
    assert f"<li>Poucos óbitos. Menos de 50 mortes (H, M) [{tables._view.name('X')}]</li>" in report
    assert '"locale":"de-CH"' in report and "pt-PT" not in report


@pytest.mark.parametrize("lang", LANGUAGES[1:])
def test_every_label_has_the_same_blanks_in_each_language(lang):
    def blanks(text):
        return {name for _, name, _, _ in string.Formatter().parse(text) if name}

    for key, english in word_file("en")["words"].items():
        translated = word_file(lang)["words"][key]
        assert blanks(english) == blanks(translated), key
        assert not key.startswith("sheet_") or max(len(english), len(translated)) <= 26


def test_numbers_in_each_language():
    assert Words("en").number(-1234.567, 2) == "-1,234.57"
    assert Words("pt").number(1234.567, 2) == "1\N{NO-BREAK SPACE}234,57"
    assert Words("en").number(-0.2) == "0"
