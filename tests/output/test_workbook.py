import io
import zipfile
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook
from xlsxwriter import Workbook

from pyrlt.output.workbook import figures
from pyrlt.output.workbook.cells import RULE, Cells
from pyrlt.output.workbook.content import WHOLE, Column
from pyrlt.output.workbook.rows import Rows, write_with_rows

SEXES = {"Both sexes": "total", "Men": "male", "Women": "female"}
XML = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


def book_of(result):
    return next(result.folder.glob("*.xlsx"))


def cells(result):
    book = CalamineWorkbook.from_path(book_of(result))
    return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}


def frame_of(rows):
    """Columns are named 'group/title', with only the last line of a title."""
    groups = pd.Series(rows[4]).replace("", None).ffill().fillna("")
    names = [f"{group}/{title.splitlines()[-1]}".lstrip("/") for group, title in zip(groups, rows[5], strict=True)]
    return pd.DataFrame(rows[6:], columns=names)


def text_of(rows):
    return "\n".join(str(cell) for row in rows for cell in row if cell != "")


@pytest.fixture(scope="module")
def sheets(tables):
    return cells(tables)


@pytest.fixture(scope="module")
def projected(projection):
    return {name: frame_of(rows) for name, rows in list(cells(projection).items())[1:-1]}


def test_the_sheets_hold_the_results(tables, sheets):
    assert list(sheets) == ["Contents", "Life expectancy", "Complete tables", "Abridged tables", "Notes"]
    complete = tables.life_tables[tables.life_tables["age"] <= 100]
    functions = {name: name for name in ("qx", "lx", "dx", "Lx", "Tx", "ex")}
    for name, frame, columns in (
        ("Life expectancy", tables.life_expectancy, {"At birth": "e0", "At 65": "e65"}),
        ("Complete tables", complete, functions),
        ("Abridged tables", tables.abridged, functions),
    ):
        sheet = frame_of(sheets[name])
        for label, sex in SEXES.items():
            rows = frame[frame["sex"] == sex]
            assert sheet["Code"].tolist() == rows["region"].tolist()
            assert "age" not in rows or sheet["Age"].tolist() == rows["age"].tolist()
            for title, column in columns.items():
                np.testing.assert_allclose(sheet[f"{label}/{title}"], rows[column], rtol=1e-14)


def test_each_limit_stands_beside_its_life_expectancy(tables, sheets):
    both = tables.life_expectancy.query("sex == 'total'")
    expected = both[["e0", "e0_lower", "e0_upper", "e65", "e65_lower", "e65_upper"]]
    np.testing.assert_allclose([row[3:9] for row in sheets["Life expectancy"][6:]], expected, rtol=1e-14)
    assert "95% interval" in text_of(sheets["Notes"])


def formats_of(result):
    """The number formats of the first sex's qx to ex, in the complete tables."""
    with zipfile.ZipFile(book_of(result)) as book:
        styles, sheet = (
            ElementTree.fromstring(book.read(f"xl/{part}.xml")) for part in ("styles", "worksheets/sheet3")
        )
    codes = {"2": "0.00", "3": "#,##0"} | {f.get("numFmtId"): f.get("formatCode") for f in styles.iter(f"{XML}numFmt")}
    formats = [codes.get(style.get("numFmtId")) for style in styles.find(f"{XML}cellXfs")]
    row = next(row for row in sheet.iter(f"{XML}row") if row.get("r") == "8")
    return [formats[int(cell.get("s"))] for cell in row[4:10]]


def test_numbers_have_formats(tables, central):
    assert formats_of(tables) == ["0.000000", *["#,##0"] * 4, "0.00"]
    assert formats_of(central["ons"]) == ["0.00000", *["#,##0.00"] * 4, "0.00"]


def test_an_open_group_ends_the_complete_table(central):
    result = central["hmd"]
    sheet, women = frame_of(cells(result)["Tábuas completas"]), result.life_tables.query("sex == 'female'")
    assert sheet["Idade"].tolist() == [*range(110), "110+"] * 2
    assert sheet["Período"].unique().tolist() == ["2022", "2023"]
    np.testing.assert_allclose(sheet["Mulheres/ex"], women["ex"], rtol=1e-14)
    np.testing.assert_allclose(sheet[sheet.columns[-2:]], women[["mx", "ax"]], rtol=1e-14)


def test_rates_and_limits_follow_the_usual_columns(central):
    result = central["chiang"]
    sheets = cells(result)
    assert list(sheets) == ["Contents", "Life expectancy", "Abridged tables", "Notes"]
    sheet = frame_of(sheets["Abridged tables"])
    usual = [name for name in sheet.columns[4:-12] if not name.endswith("Mark")]
    assert usual == [f"{sex}/{name}" for sex in SEXES for name in ("qx", "lx", "dx", "Lx", "Tx", "ex")]
    for label, sex in SEXES.items():
        shown = sheet.loc[sheet[f"{label}/qx"] != "", sheet.columns.str.startswith(f"{label}, continued/")]
        rows = result.abridged[result.abridged["sex"] == sex]
        np.testing.assert_allclose(shown.astype(float), rows[["mx", "ax", "ex_lower", "ex_upper"]], rtol=1e-14)


def test_each_sex_ends_in_its_own_open_group(central):
    sheets = cells(central["mixed"])
    complete, abridged = (frame_of(sheets[name]) for name in ("Complete tables", "Abridged tables"))
    assert set(complete["Code"]) == {"X2"}
    assert complete["Age"].tolist() == [*range(86), "85+", *range(86, 90), "90+"]
    assert complete.loc[complete["Men/qx"] != "", "Age"].tolist() == [*range(85), "85+"]
    assert complete.loc[complete["Women/qx"] != "", "Age"].tolist() == [*range(90), "90+"]
    assert abridged["Age"].tolist()[-4:] == ["80-84", "85-89", "85+", "90+"]


@pytest.mark.parametrize(
    ("run", "said", "not_said"),
    [
        (
            "ons",
            ["Central rates", "taken as 0.1 years", "90% interval", "leaves out the variance", "z = 1.645", "kept: 5"],
            ["Cohorts", "delta", "single age 100"],
        ),
        ("hmd", ["Taxas centrais", "Andreev e Kingkade", "Mortality Database", "(110+)", "delta"], ["Chiang"]),
        ("chiang", ["Crude rates", "no complete tables", "of exposures)", "includes the variance"], ["single age 100"]),
        ("mixed", ["with no complete table: ", "(85+ … 90+)"], ["no complete tables"]),
        ("cohorts", ["Cohorts", "Crude quotients", "delta method", "single age 100"], ["Central", "Chiang", "mx"]),
    ],
)
def test_the_notes_describe_the_method(tables, central, run, said, not_said):
    *_, notes = cells(central.get(run, tables)).values()
    assert [phrase for phrase in said + not_said if phrase in text_of(notes)] == said


def test_links_lead_to_each_regions_first_row(tables, sheets):
    with zipfile.ZipFile(book_of(tables)) as book:
        links = ElementTree.fromstring(book.read("xl/worksheets/sheet1.xml")).iter(f"{XML}hyperlink")
    by_region = [link for link in links if not link.get("ref").startswith("A")]
    assert len(by_region) == 10 * 3
    for link in by_region:
        code = sheets["Contents"][int(link.get("ref")[1:]) - 1][0]
        name, row = link.get("location").split("!A")
        assert [row[0] for row in sheets[name.strip("'")]].index(code) == int(row) - 1


def test_names_stay_text(tables, sheets, hostile):
    names = frame_of(sheets["Life expectancy"]).set_index("Code")["Region"]
    assert {code: names[code].replace("_x001B_", "\x1b") for code in hostile} == hostile
    with zipfile.ZipFile(book_of(tables)) as book:
        assert not [name for name in book.namelist() if "worksheets/_rels" in name]  # no link leaves the workbook
        for name in (name for name in book.namelist() if "worksheets/sheet" in name):
            assert not list(ElementTree.fromstring(book.read(name)).iter(f"{XML}f"))


def test_rows_are_spelled_as_xlsxwriter_spells_them(tmp_path, monkeypatch):
    monkeypatch.setattr("pyrlt.output.workbook.rows.ROWS_AT_ONCE", 5)
    values = [1, -20, 1 / 3, 1e-7, 1e22, "85+", "=1", " a", "b\n", "<&>\"'", "\0\r\x1b\uffff", "_x0041_", "Évora"]
    values = [*values, "", None, np.nan, np.inf] * 2
    ruled = np.arange(len(values)) % 2 == 0
    columns = [Column("", pd.Series(range(len(values))), "key"), Column("", pd.Series(values), WHOLE)]
    without_rows = io.BytesIO()
    with Workbook(without_rows, {"constant_memory": True}) as book:
        looks, page, expected = Cells(book), book.add_worksheet(), book.add_worksheet()
        rows = Rows(page, looks, columns, ruled, 0)
        for row, value in enumerate(values):
            border = {"top": 1, "top_color": RULE} if ruled[row] else {}
            expected.write_number(row, 0, row, looks.format("key", **border))
            if isinstance(value, str) and value:
                looks.text(expected, row, 1, value, WHOLE, **border)
            elif value and np.isfinite(value):
                expected.write_number(row, 1, value, looks.format(WHOLE, **border))
            elif border:
                expected.write_blank(row, 1, None, looks.format(WHOLE, **border))
    write_with_rows(tmp_path / "book.xlsx", without_rows, {1: rows})
    with zipfile.ZipFile(tmp_path / "book.xlsx") as written:
        ours, theirs = (written.read(f"xl/worksheets/sheet{number}.xml") for number in (1, 2))
    assert ours.replace(b' tabSelected="1"', b"") == theirs


def test_completed_and_provisional_results_are_marked(tables, republished, tmp_path):
    frame = tables.life_expectancy
    again = republished(tables, life_expectancy=frame.assign(provisional=frame["region"].isin(["X2", "X31"])))
    again.write(tmp_path)
    sheets = cells(again)
    for name in ("Life expectancy", "Complete tables", "Abridged tables"):
        marks = frame_of(sheets[name])[["Code", "Women/Mark"]].drop_duplicates()
        assert {code: mark for code, mark in marks.to_numpy() if mark} == {"X2": "p", "X31": "c p", "X32": "c"}
        assert "c: Rests on completed data" in sheets[name][2][0]
        assert "p: Provisional" in sheets[name][2][0]
    assert f"Lexis triangles [{tables._view.name('X31')};" in text_of(sheets["Notes"])


def test_settings_choose_what_each_level_gives(tables, republished, tmp_path):
    levels = {1: {"sheets": ["life_expectancy", "abridged"]}, 3: {"sheets": "life_expectancy", "sexes": "total"}}
    again = republished(tables, {"xlsx": True, "levels": levels})
    again.write(tmp_path)
    sheets = cells(again)
    assert set(frame_of(sheets["Complete tables"])["Code"]) == {"X"}
    assert set(frame_of(sheets["Abridged tables"])["Code"]) == {"X", "X1", "X2", "X3"}
    expectancy = frame_of(sheets["Life expectancy"]).set_index("Code")
    assert expectancy.loc["X11", "Both sexes/At birth"] > 70
    assert expectancy.loc["X1", "Men/At birth"] > 70
    assert (expectancy.loc["X11":].filter(regex="^(Men|Women)/") == "").all(axis=None)
    assert len(pd.read_csv(tmp_path / "life_expectancy.csv")) == 30


@pytest.mark.parametrize("kind", ["tables", "projection"])
def test_a_workbook_with_every_level_left_out_says_so(kind, request, republished, tmp_path):
    again = republished(request.getfixturevalue(kind), {"xlsx": True, "levels": {0: {"sheets": []}}})
    again.write(tmp_path)
    sheets = cells(again)
    assert list(sheets) == ["Contents", "Notes"]
    assert "Not every result is published" in text_of(sheets["Notes"])
    assert "Exampleland" not in "".join(map(text_of, sheets.values())) and not (tmp_path / "report.html").exists()


def test_portuguese_and_sheets_too_long_for_one(tables, sheets, republished, tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "MOST_ROWS", 450)
    again = republished(tables, {"xlsx": True, "lang": "pt"})
    again.write(tmp_path)
    book = cells(again)
    parts = ["Tábuas completas", "Tábuas completas 2", "Tábuas completas 3"]
    assert list(book) == ["Índice", "Esperança de vida", *parts, "Tábuas abreviadas", "Notas"]
    assert [len(book[part]) - 6 for part in parts] == [404, 404, 202]
    assert [row for part in parts for row in book[part][6:]] == sheets["Complete tables"][6:]
    assert book[parts[0]][5][:5] == ["Código", "Região", "Período", "Idade", "Quociente de mortalidade\nqx"]
    assert "triângulos de Lexis" in text_of(book["Notas"])


def test_projected_people_are_whole_and_add_up(projection, projected):
    keys = ["Scenario", "Code", "Sex", "Year"]
    for name in ("Single ages", "Age groups"):
        people = projected[name].set_index(keys).filter(regex="^(Total|Age/)")
        assert (people % 1 == 0).all(axis=None)
        assert (people.filter(like="Age/").sum(axis=1) == people["Total"]).all()
        sex, region = (lambda label, level=level: people.xs(label, level=level) for level in ("Sex", "Code"))  # noqa: B023
        assert (sex("Men") + sex("Women")).equals(sex("Both sexes"))
        assert (region("X1") + region("X2") + region("X3")).equals(region("X"))

    single = projected["Single ages"].query("Sex != 'Both sexes'").filter(like="Age/").to_numpy().ravel()
    assert np.abs(single - projection.population["population"]).max() < 1
    both, indicators = projected["Single ages"].query("Sex == 'Both sexes'"), projected["Indicators"]
    assert both["Total"].tolist() == indicators["Population on 31 December/Population"].tolist()
    young = both[[f"Age/{age}" for age in range(15)]].sum(axis=1)
    assert young.tolist() == indicators["Population on 31 December/Aged 0-14"].tolist()


def test_projected_indicators(projection, projected):
    sheet, exact = projected["Indicators"].query("Year > 2023"), projection.indicators.query("year > 2023")
    assert sheet["Scenario"].unique().tolist() == ["Low", "Central", "High", "No migration", "<b>=own"]
    np.testing.assert_allclose(sheet["Fertility/Total fertility"].astype(float), exact["tfr"], rtol=1e-14)
    np.testing.assert_allclose(sheet["Per 100/Ageing index"].astype(float), exact["ageing_index"], rtol=1e-14)
    for title, column in (("Births", "births"), ("Deaths", "deaths"), ("Net migration", "net_migration")):
        assert np.abs(sheet[f"During the year/{title}"].to_numpy(float) - exact[column]).max() < 1
        wide = sheet.pivot(index=["Scenario", "Year"], columns="Code", values=f"During the year/{title}")
        assert (wide["X1"] + wide["X2"] + wide["X3"] == wide["X"]).all()
    women = projection.life_expectancy.query("sex == 'female'")
    np.testing.assert_allclose(projected["Life expectancy"]["Life expectancy at 65/Women"], women["e65"], rtol=1e-14)


def test_one_component_alone(single):
    books = {only: cells(result) for only, result in single.items()}
    assert [list(book)[1:-1] for book in books.values()] == [
        ["Esperança de vida", "Intervalos"],
        ["Fecundidade"],
        ["Migrações"],
    ]
    tfr = single["fertility"].fertility.groupby(["hypothesis", "region", "year"], sort=False)["rate"].sum()
    np.testing.assert_allclose(frame_of(books["fertility"]["Fecundidade"])["Índice sintético de fecundidade"], tfr)

    flows = frame_of(books["migration"]["Migrações"])
    exact = single["migration"].migration.groupby(["hypothesis", "region", "year"], sort=False)["emigrants"].sum()
    assert np.abs(flows["Ambos os sexos/Emigrantes"].to_numpy() - exact).max() < 1
    assert (flows["Homens/Emigrantes"] + flows["Mulheres/Emigrantes"] == flows["Ambos os sexos/Emigrantes"]).all()
    assert (flows["Homens/Imigrantes"] - flows["Homens/Emigrantes"] == flows["Homens/Saldo migratório"]).all()


def test_a_failed_cross_check_is_on_every_sheet(tables, republished, tmp_path):
    again = republished(tables)
    again.record = tables.record | {"crosscheck": "failed"}
    again.crosscheck = pd.DataFrame({"series": ["X male", "X1 male"], "ok": [False, True]})
    again.write(tmp_path)
    for text in (*map(text_of, cells(again).values()), (tmp_path / "report.html").read_text(), again._repr_html_()):
        assert "Cross-check FAILED" in text
        assert "disagree in 1 series" in text
