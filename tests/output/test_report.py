"""report.html in headless Chromium."""

import base64
import contextlib
import dataclasses
import io
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from matplotlib import colors, image

import pyrlt
from pyrlt.data.regions import Region, Regions
from pyrlt.output.report import life_tables
from pyrlt.output.report import projection as projection_page


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        if os.environ.get("PYRLT_REQUIRE_BROWSER"):
            pytest.fail("chromium is not on the PATH")
        pytest.skip("needs chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
        yield browser.new_page()
        browser.close()


@pytest.fixture
def opened(browser):
    """Opens a folder's report. On leaving, the page must have logged nothing and asked for nothing else."""

    @contextlib.contextmanager
    def open_report(folder, view=""):
        address, events = (folder / "report.html").as_uri(), []
        listeners = {
            "console": lambda message: events.append(message.text),
            "pageerror": lambda error: events.append(str(error)),
            "request": lambda request: events.append(request.url),
        }
        for name, listener in listeners.items():
            browser.on(name, listener)
        browser.set_default_timeout(20_000)
        browser.goto("about:blank")
        browser.goto(address + view)
        browser.wait_for_selector("figure svg")
        yield browser
        assert not re.search(r"NaN|undefined|Infinity|\bnull\b|\bnan\b", browser.inner_html("body").split("<script")[0])
        assert browser.evaluate("[window.hacked, document.images.length, document.scripts.length]") == [None, 0, 2]
        for name, listener in listeners.items():
            browser.remove_listener(name, listener)
        assert {event.partition("#")[0] for event in events} == {address}

    return open_report


def rows_of(page, selector):
    return page.eval_on_selector_all(selector, "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))")


@pytest.mark.slow
def test_the_ranking(opened, tables, hostile):
    women = tables.life_expectancy.query("sex == 'female'").sort_values(["level", "e65"], ascending=[True, False])
    with opened(tables.folder) as page:
        text = page.inner_text("body")
        assert text.index("Not cross-checked") < text.index("Lexis triangles") < text.index("Regions ranked")
        page.select_option("#ranking .sex", "female")
        page.select_option("#indicator", "e65")
        assert [row[1:5] for row in rows_of(page, "#ranks tr:has(td.plot)")] == [
            [f"{r.name} {r.region}", f"{r.e65:.2f}", "c" * r.completed, f"{r.e65_lower:.2f}\u2013{r.e65_upper:.2f}"]
            for r in women.itertuples()
        ]
        assert page.locator("#ranks .interval").count() == 10
        page.fill("#find", "ISLÉ")
        assert page.locator("#ranks button").count() == 2
        page.fill("#find", "hacked")
        page.click("#ranks button")
        assert page.text_content("#facts h3") == hostile["X1"]


def test_a_regions_curves_and_tests(opened, tables):
    keys = "region == 'X32' and sex == 'total'"
    exact = tables.life_tables.query(keys)
    with opened(tables.folder) as page:
        page.select_option("#region", label="Tiny Isle (X32)")
        page.wait_for_selector("#facts h3:has-text('Tiny Isle')")
        drawn = pd.DataFrame(
            page.evaluate("curvesOf(regionsByCode.get(state.region).tables.find(chosen))"), dtype=float
        )
        assert "No deaths" in page.inner_text("#curves .key")
        assert "Standard" in page.inner_text("#curves .key")
        assert page.locator("#curves figure").count() == 2
        page.select_option("#region", label="Capital (X21)")
        page.wait_for_selector("#facts h3:has-text('Capital')")
        runs = tables.graduation.query("region == 'X21' and sex == 'total'")["runs_p"].item()
        assert ["Runs", f"{runs:.3f}" if runs >= 0.001 else "< 0.001"] in rows_of(page, "#facts tr")
    for name in ("crude_qx", "fitted_qx", "qx", "standard_qx"):
        np.testing.assert_allclose(drawn[name], exact[name], rtol=0.0051)
    np.testing.assert_allclose(drawn["residual"], exact["residual"], atol=0.051)


def expectancy(result, name, keys):
    return f"{result.life_expectancy.query(keys)[name].item():.2f}"


@pytest.mark.slow
def test_back_and_reload_keep_the_view(opened, tables):
    keys = "region == 'X21' and sex == 'female'"

    def shows(page, indicator):
        page.wait_for_selector(f"#facts strong:text-is('{expectancy(tables, 'e65', keys)}')")
        assert rows_of(page, "#ranks tr:has-text('Capital X21')")[0][2] == expectancy(tables, indicator, keys)
        menus = page.eval_on_selector_all("#indicator, #region, .sex", "menus => menus.map(menu => menu.value)")
        assert menus == [indicator, "female", "X21", "female"]

    with opened(tables.folder) as page:
        page.select_option("#ranking .sex", "female")
        page.select_option("#region", "X21")
        page.select_option("#indicator", "e65")
        page.goto("about:blank")
        page.go_back()
        shows(page, "e65")
        page.reload()
        shows(page, "e65")
        page.go_back()
        shows(page, "e0")


def test_a_link_to_a_view_and_its_life_table(opened, tables):
    exact = tables.life_tables.query("region == 'X21' and sex == 'male'")
    with opened(tables.folder, "#region=X21&sex=male&period=1066&table=shown") as page:
        assert "period=1066" in page.inner_text("#unknown-view")
        row = exact.iloc[65]
        people = [f"{row[name]:,.0f}" for name in ("lx", "dx", "Lx", "Tx")]
        assert rows_of(page, "#life-table tbody tr")[65] == ["65", f"{row.qx:.6f}", *people, f"{row.ex:.2f}"]
        with page.expect_download() as download:
            page.click("#life-table a")
        saved = pd.read_csv(download.value.path())
        chart = page.locator("#curves svg[role=img]").first
        chart.hover()
        assert re.match(r"Age [45]\d", page.locator(".readout").first.inner_text())
        for key in ("Home", "ArrowRight", "ArrowRight"):
            chart.press(key)
        assert f"In the table {exact['qx'].iloc[2]:.6f}" in page.locator(".readout").first.text_content()
    assert saved[["region", "sex", "age"]].to_numpy().tolist() == exact[["region", "sex", "age"]].to_numpy().tolist()
    for name, decimals in {"qx": 6, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 2}.items():
        np.testing.assert_allclose(saved[name], exact[name], rtol=0, atol=0.5001 / 10**decimals)


@pytest.mark.slow
def test_a_region_beside_its_parent(opened, tables, republished, tmp_path, hostile):
    latest = tables.life_expectancy
    earlier = latest.assign(period="2000-2002", e65=latest["e65"] - 1)
    view = republished(tables, life_expectancy=pd.concat([earlier, latest]))._view
    (tmp_path / "report.html").write_text(life_tables.life_table_report(view), encoding="utf-8")
    own, parent, country = (
        latest.query(f"region == '{code}' and sex == 'total'").iloc[0] for code in ("X21", "X2", "X")
    )
    with opened(tmp_path, "#region=X21&indicator=e65") as page:
        assert rows_of(page, "#ranks tr:has-text('Capital X21')")[0][-1].endswith(f" {hostile['X2']}")
        assert f"{country['name']}: {country.e65:.2f}" in page.inner_text("#ranks-key")
        head, first, last = rows_of(page, "#trend tr")
        assert page.locator("#trend .band").count() == 2
    assert head == ["Period", "Capital", hostile["X2"]]
    assert first[1].startswith(f"{own.e65 - 1:.2f}")
    assert last[1:] == [f"{r.e65:.2f} {r.e65_lower:.2f}\u2013{r.e65_upper:.2f}" for r in (own, parent)]


@pytest.mark.parametrize(("runs_p", "verdict"), [(0.011, "is acceptable"), (0.009, "is not acceptable")])
@pytest.mark.slow
def test_a_fit_to_age_groups(opened, tables, republished, tmp_path, runs_p, verdict):
    by_age = tables.life_tables.copy()
    firsts = (by_age["region"] == "X21") & by_age["age"].isin([0, 50])
    by_age.loc[firsts, ["group_width", "group_crude_qx", "group_residual"]] = [50, 0.02, -1.5]
    fits = tables.graduation.assign(**dict.fromkeys(life_tables.TESTS, 0.5) | {"runs_p": runs_p})
    view = republished(tables, life_tables=by_age, graduation=fits)._view
    (tmp_path / "report.html").write_text(life_tables.life_table_report(view), encoding="utf-8")
    with opened(tmp_path, "#region=X21") as page:
        assert verdict in page.inner_text("#fit") and "came in age groups" in page.inner_text("#facts")
        assert page.locator("#curves svg[role=img] circle").count() == 0
        page.locator("#curves svg[role=img]").last.press("End")
        page.locator("#curves svg[role=img]").last.press("Home")
        assert "-1.5 (0-49)" in page.locator("#curves .readout").last.inner_text()


LAYOUT = """() => {
  const cells = document.querySelectorAll("#ranks button.name, .stacked :is(th, td)");
  const broken = [...cells].flatMap(({ firstChild: text }) =>
    [...text.data.matchAll(/\\p{L}+/gu)].filter((word) => {
      const range = new Range();
      range.setStart(text, word.index);
      range.setEnd(text, word.index + word[0].length);
      return range.getClientRects().length > 1;
    }).map(String));
  const sizes = [...document.querySelectorAll("svg text")].map(
    (text) => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a);
  const scrolling = [...document.querySelectorAll("html, .wide")].filter((box) => box.scrollWidth > box.clientWidth);
  return { broken, smallest: Math.min(...sizes), scrolling: scrolling.length };
}"""


@pytest.fixture
def narrow(browser):
    before = browser.viewport_size
    browser.set_viewport_size({"width": 390, "height": 800})
    yield browser
    browser.set_viewport_size(before)


def test_a_narrow_screen(opened, narrow, tables, tmp_path):
    view = tables._view
    named = (view.regions[code] for code in view.regions)
    regions = Regions(Region(r.code, "Área Metropolitana de Trás-os-Montes", r.level, r.parent) for r in named)
    text = life_tables.life_table_report(dataclasses.replace(view, regions=regions))
    (tmp_path / "report.html").write_text(text, encoding="utf-8")
    with opened(tmp_path, "#table=shown") as page:
        layout = page.evaluate(LAYOUT)
    assert (layout["broken"], layout["scrolling"]) == ([], 0)
    assert layout["smallest"] >= 10.5


@pytest.mark.slow
def test_the_validation_page_on_a_narrow_screen(narrow, country, tmp_path):
    old = tmp_path / "old.csv"
    old.write_text("region,sex,e0,e65\nX,male,70.12,12.34\n")
    options = {"region": "X", "sex": "male", "engine": "python"}
    result = pyrlt.validate(country, against=old, out=tmp_path / "out", **options)
    narrow.goto((result.folder / "validation.html").as_uri())
    assert narrow.evaluate(LAYOUT)["scrolling"] == 0
    headings = narrow.eval_on_selector_all("h2", "all => all.map(each => ['#' + each.id, each.textContent])")
    assert narrow.eval_on_selector_all("nav a", "all => all.map(each => [each.hash, each.textContent])") == headings
    assert narrow.inner_text("body").count("1 value differs, first") == 2
    picture = base64.b64decode(narrow.get_attribute("figure img", "src").partition(",")[2])
    pixels = image.imread(io.BytesIO(picture))[..., :3]
    plot = pixels[:, : int(0.75 * pixels.shape[1])]  # less the legend
    for colour in ("C0", "C1"):
        assert (np.abs(plot - colors.to_rgb(colour)).max(axis=2) < 0.01).sum() > 10


def test_age_groups_beside_single_ages(opened, central):
    result = central["mixed"]
    groups = result.abridged.query("region == 'X' and sex == 'total'")
    with opened(result.folder) as page:
        assert "the open group 90+ is not drawn" in page.text_content("#curves")
        single = page.evaluate("curvesOf(regions[1].tables.find(chosen))")
        page.select_option("#region", index=0)
        page.wait_for_selector("#curves figcaption:has-text('Death rate by age group')")
        rates = pd.Series(page.evaluate("curvesOf(regions[0].tables.find(chosen))")["mx"], dtype=float).dropna()
        facts = dict(rows_of(page, "#facts tr"))
        shown = pd.DataFrame(page.evaluate("lifeTableOf(regions[0].tables.find(chosen), true)"))
        assert page.evaluate("lifeTableOf(regions[1].tables.find(chosen), false)")[-1]["age"] == "90+"
        assert "Chiang's method" in page.inner_text("#methods")
    assert pd.Series(single["qx"], dtype=float).last_valid_index() == 89
    assert rates.index.tolist() == groups["first_age"].tolist()
    np.testing.assert_allclose(rates, groups["mx"], rtol=0.0051)
    assert shown["age"].tolist() == groups["age"].tolist()
    np.testing.assert_allclose(shown["ex"], groups["ex"], atol=0.00501)
    assert (facts["Basis"], facts["Open age group"]) == ("Central rates", "90+")


def test_a_report_in_the_datas_own_groups_has_no_e65(opened, tmp_path):
    ages = ["0-4", "5-29", "30-59", "60-69", "70+"]
    keys = {"sex": "total", "year": 2020, "age": ages}
    data = {
        "deaths": pd.DataFrame(keys | {"deaths": [50, 90, 900, 1200, 6000]}),
        "exposure": pd.DataFrame(keys | {"exposure": [5e4, 25e4, 3e5, 9e4, 9e4]}),
    }
    pyrlt.life_tables(data, "2020", preset="ons", settings={"central.ages": "data"}, engine="python", out=tmp_path)
    with opened(tmp_path) as page:
        assert [row["age"] for row in page.evaluate("lifeTableOf(tables[0], true)")] == ages
        assert page.evaluate("data.indicators") == ["e0"]


def test_a_report_with_no_single_ages(opened, central):
    with opened(central["chiang"].folder) as page:
        assert "the last step is 90+" in page.text_content("#curves")


def test_many_regions_and_the_caps(opened, tables, republished, tmp_path, monkeypatch):
    codes = [f"R{number:03}" for number in range(150)]

    def copied(frame):
        own = frame.query("region == 'X21' and sex == 'total'")
        return pd.concat([own.assign(region=code) for code in codes], ignore_index=True)

    latest = copied(tables.life_expectancy).assign(e0=np.linspace(70, 85, 150), provisional=True)
    by_age = copied(tables.life_tables)
    by_age.loc[by_age["region"] == "R110", "qx"] = 0.25
    both = pd.concat([latest.assign(period="2000-2002"), latest])
    view = republished(tables, life_expectancy=both, life_tables=by_age)._view
    view = dataclasses.replace(view, regions=Regions(Region(code, code, 1, None) for code in codes))
    monkeypatch.setattr(life_tables, "MOST_TABLES", 120)
    monkeypatch.setattr(life_tables, "MOST_IN_FULL", 115)
    (tmp_path / "report.html").write_text(life_tables.life_table_report(view), encoding="utf-8")
    with opened(tmp_path) as page:
        caps = " ".join(page.locator(".cap").all_inner_texts())
        assert "latest 1 of 2 periods" in caps
        assert "first 120 of 150 tables" in caps
        assert "p Provisional" in page.inner_text("#legend")
        rows = rows_of(page, "#ranks tr:has(td.plot)")
        assert [int(row[0]) for row in rows] == [*range(1, 13), *range(139, 151)]
        assert {row[3] for row in rows} == {"p"}
        page.click("button.more")
        assert page.locator("#ranks td.plot").count() == 124
        assert page.evaluate("curvesOf(tables[110])")["qx"][50] == pytest.approx(0.25, rel=0.0051)
        assert "only 115 of 150 life tables" in caps
        assert page.evaluate("lifeTableOf(tables[110], false)")[50]["qx"] == 0.25
        page.select_option("#region", label="R149")
        page.wait_for_selector("#life-table p:has-text('only in the CSV files')")
        page.wait_for_selector("#curves p:has-text('only in life_tables.csv')")


def test_a_projection(opened, projection, hostile):
    last = projection.indicators.query("region == 'X1' and year == 2027")
    with opened(projection.folder) as page:
        page.select_option("#region", index=1)
        page.wait_for_selector(".place:has-text('hacked')")
        assert page.text_content(".place").strip() == hostile["X1"]
        table = rows_of(page, "#outcomes tr")
        assert table[0] == ["2027", "Low", "Central", "High", "No migration", "<b>=own"]
        assert table[1] == ["Population, thousands", *(f"{people / 1000:,.1f}" for people in last["population"])]
        assert table[2] == ["Total fertility", *(f"{tfr:.2f}" for tfr in last["tfr"])]
        parts = ("paths", "pyramids", "fertility", "parameters")
        assert [page.locator(f"#{part} figure").count() for part in parts] == [9, 5, 1, 3]
        page.wait_for_selector("#residuals figure")
        by_cohort = page.evaluate("unpack(data.residuals).json()")[2]["lines"][0]
        men = projection.mortality_residuals.query("sex == 'male'").dropna(subset="residual")
        assert by_cohort["x"] == (men["year"] - men["age"]).tolist()
        np.testing.assert_allclose(by_cohort["y"], men["residual"], atol=0.01)
        assert rows_of(page, "#fit tr")[1][3] == f"{projection.mortality_fit['deviance'].iloc[0]:,.1f}"
        assert "Births" in page.inner_text("#backtest")
        page.select_option("#year", label="2025")
        page.wait_for_selector("#pyramids figcaption:has-text('Central, 2025')")
        people = np.array(page.evaluate("shown.people"))
    exact = projection.population.query("region == 'X1'")["population"]
    np.testing.assert_allclose(people.ravel(), exact, rtol=0, atol=0.5)


@pytest.mark.slow
def test_a_middle_year_of_a_projection_against_the_csv(opened, projection):
    def written(name):
        return pd.read_csv(projection.folder / f"{name}.csv").query("region == 'X2'")

    middle, errors = written("indicators").query("year == 2025"), written("backtest_summary")
    women = written("population").query("scenario == 'low' and year == 2025 and sex == 'female'")["population"]
    with opened(projection.folder, "#region=X2&year=2025") as page:
        page.wait_for_selector("#pyramids figure")
        table = {title: cells for title, *cells in rows_of(page, "#outcomes tr")}
        assert table["2025"][0] == "Low"
        assert table["Population, thousands"] == [f"{people / 1000:,.1f}" for people in middle["population"]]
        assert table["Life expectancy at birth"] == [f"{e0:.2f}" for e0 in middle["e0"]]
        assert table["Births"] == [f"{births:,.0f}" for births in middle["births"]]
        for key in ("End", "ArrowLeft", "ArrowLeft"):
            page.locator("#paths figure > svg").nth(2).press(key)
        assert page.locator("#paths .readout b").all_inner_texts() == table["Life expectancy at birth"]
        page.locator("#paths figure > svg").nth(2).press("Home")
        first = written("indicators").query("scenario == 'observed'")["e0"].dropna().iloc[0]
        assert page.locator("#paths .readout b").all_inner_texts() == [f"{first:.2f}"]
        pyramid = page.locator("#pyramids figure > svg").first
        for key in ("Home", "ArrowUp"):
            pyramid.press(key)
        assert f"Women ≈ {women.iloc[1]:,.0f}" in page.locator("#pyramids .readout").first.text_content()
        pyramid.hover()
        assert re.match(r"Age 4\d", page.locator("#pyramids .readout").first.inner_text())
        assert [row[2] for row in rows_of(page, "#errors tr")] == [f"{error:z,.0f}" for error in errors["mean_error"]]
        assert page.locator(".flag").count() == 0 and page.is_hidden("#assumptions")


@pytest.mark.slow
def test_back_and_reload_keep_the_view_of_a_projection(opened, projection):
    def shows(page, year):
        page.wait_for_selector(f"#pyramids figcaption:has-text('{year}')")
        births = projection.indicators.query(f"region == 'X2' and year == {year}")["births"]
        assert ["Births", *(f"{count:,.0f}" for count in births)] in rows_of(page, "#figures tr")
        assert [page.input_value(menu) for menu in ("#region", "#year")] == ["X2", str(year)]

    with opened(projection.folder) as page:
        page.select_option("#region", "X2")
        page.select_option("#year", "2025")
        page.goto("about:blank")
        page.go_back()
        shows(page, 2025)
        page.reload()
        shows(page, 2025)
        page.go_back()
        shows(page, 2027)


@pytest.mark.slow
def test_a_projection_on_a_narrow_screen(opened, narrow, projection, simulated):
    for result in (projection, simulated):
        with opened(result.folder) as page:
            page.wait_for_selector("#pyramids figure")
            layout = page.evaluate(LAYOUT)
        assert (layout["broken"], layout["scrolling"]) == ([], 0)
        assert layout["smallest"] >= 10.5


@pytest.mark.slow
def test_targets_and_files_stand_beside_their_figures(opened, country, projection, tmp_path):
    settings = {
        "migration.file": str(projection.folder / "migration.csv"),
        "mortality.targets": {"central": {"male": {2040: 82.5}}},
        "fertility.region_targets": {"X2": {"central": {2030: 1.75}}},
        "fertility.mean_age_targets": {"central": {2030: 32.5}},
        "projection.scenarios": ["central"],
    } | {f"{part}.first_year": 2012 for part in ("mortality", "fertility")}
    pyrlt.project(country, 2025, base_year=2023, engine="python", settings=settings, out=tmp_path)

    def flagged(page):
        return [row[0] for row in rows_of(page, "#figures tr:has(.flag)")]

    with opened(tmp_path) as page:
        page.wait_for_selector("#pyramids figure")
        assert "central. Mean age at birth: 32.5 in 2030" in page.inner_text("#assumed")
        national = ["Life expectancy at birth with targets", "Net migration from a file"]
        assert flagged(page) == national
        assert "Other regions have targets of their own: =1+1." in page.inner_text("#assumed")
        page.select_option("#region", "X2")
        page.wait_for_selector(".place:has-text('=1+1')")
        assert flagged(page) == ["Total fertility with targets", *national]
        assert page.locator("#paths figcaption:has(.flag)").all_inner_texts() == flagged(page)
        for text in ("=1+1, central. Total fertility: 1.75 in 2030", "men: 82.5 in 2040", "migration.csv takes the"):
            assert text in page.inner_text("#assumed")


def test_fan_charts(opened, simulated):
    last = simulated.intervals.query("indicator == 'tfr' and year == 2027").iloc[0]
    with opened(simulated.folder) as page:
        page.wait_for_selector("#paths figure")
        assert page.locator("#paths figure").count() == 10
        assert page.locator("#parameters figure").count() == 2
        page.locator("#paths figure > svg").nth(1).press("End")
        readings = page.locator("#paths .readout b").all_inner_texts()
        assert [len(text.split(" \N{EN DASH} ")) for text in readings] == [2, 2, 1, 1, 1, 1]
        assert page.locator("#paths .band").count() == 20
        assert page.locator("#paths figcaption").last.inner_text() == "<i>at school (6-17)"
        limits = [f"{value:.2f}" for value in last["median":]]
        assert rows_of(page, "#limits tr")[1] == ["Total fertility", *limits]
        assert readings[:2] == [" \N{EN DASH} ".join(pair) for pair in (limits[3:], limits[1:3])]


@pytest.mark.parametrize(("only", "figures"), [("mortality", 6 + 2), ("fertility", 1 + 1), ("migration", 3)])
def test_one_component_in_portuguese(opened, single, only, figures):
    with opened(single[only].folder) as page:
        page.wait_for_selector("#paths figure")
        page.wait_for_function("(count) => document.querySelectorAll('figure').length >= count", arg=figures)
        assert page.locator("figure").count() == figures
        assert rows_of(page, "#outcomes thead tr") == [["2027", "Pessimista", "Central", "Otimista"]]


def test_a_projections_cap_is_stated(projection, monkeypatch):
    monkeypatch.setattr(projection_page, "MOST_REGIONS", 2)
    assert "only the first 2 of 4 regions" in projection._report()
