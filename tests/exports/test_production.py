"""production.toml gives the validated figures for later data, and an export never makes a cell up."""

import json
import tomllib

import pandas as pd
import pytest

import pyrlt
from pyrlt import InputError
from pyrlt.reading.files.opening import read_grid
from pyrlt.settings.input import Input
from tests.exports.offices import METHOD, data, tables
from tests.settings.changes import frames

MEN = {"region": "X", "sex": "male"}


def old_rows(until=2023, **periods):
    return tables(until, **periods).query("region == 'X' and sex == 'male'")[["period", "age", "qx"]]


def validated(tmp_path, rows, title="", **options):
    (tmp_path / "old.csv").write_text(title + rows.to_csv(index=False))
    return pyrlt.validate(data(2023), against=tmp_path / "old.csv", out=tmp_path / "proof", **METHOD | MEN | options)


def produced(tmp_path, until=2024, **settings):
    config, settings = tmp_path / "proof/production.toml", {"publish.report": False} | settings
    return pyrlt.life_tables(data(until), config=config, engine="python", settings=settings, out=tmp_path / "next")


@pytest.mark.parametrize(
    ("validated_periods", "later"),
    [
        (["2020-2021"], ["2023-2024"]),
        (["2022", "2023"], ["2023", "2024"]),
        (["2020-2021", "2022-2023"], ["2021-2022", "2023-2024"]),
        (["2018-2022", "2019-2023"], ["2018-2022", "2019-2023", "2020-2024"]),
    ],
    ids=str,
)
@pytest.mark.slow
def test_the_periods_keep_their_length_and_follow_the_data(tmp_path, validated_periods, later):
    rows = pyrlt.life_tables(data(2023), validated_periods, **METHOD | MEN).life_expectancy[["period", "e0"]]
    validated(tmp_path, rows, period=validated_periods)
    assert produced(tmp_path).life_expectancy["period"].tolist() == later
    assert pd.read_csv(tmp_path / "next/exports/old.csv", dtype=str)["period"].tolist() == later


def test_what_cannot_be_computed_is_named_and_stays_empty(tmp_path):
    rows = old_rows().assign(healthy=lambda rows: rows["age"] * 0.37 + 1, total=4321, made="2024-03-01", unit="years")
    title = "Table of 2021-2023\nLife expectancy is 77.9\nPublished in 2024\n"
    result = validated(tmp_path, rows, title, ignore=["healthy", "total"])
    assert result.outcome == "passed"
    empty, texts = result.production.gaps
    assert empty.endswith("cannot compute them: healthy, total, made.") and "77.9" in texts and "2024" in texts
    assert json.loads((tmp_path / "proof/run.json").read_text())["production"]["cells"]["old.csv"]["empty"] == 3 * 101

    assert "healthy, total, made" in " ".join(produced(tmp_path).notes.query("level == 'warning'")["message"])
    lines = (tmp_path / "next/exports/old.csv").read_text().splitlines()
    assert lines[:4] == ["Table of 2022-2024", "", "", "period,age,qx,healthy,total,made,unit"]
    assert {line.split(",", 3)[3] for line in lines[4:]} == {",,,years"}


@pytest.mark.parametrize(
    ("change", "options", "reason"),
    [
        (lambda rows: rows.head(50), {"allow_partial": True}, "figures that were not compared"),
        (lambda rows: pd.concat([rows, old_rows(years=1)]), {}, "several lengths"),
        (
            lambda rows: rows,
            {"preset": "chiang", "settings": {"closure.open_age": None}},
            "cannot give closure.open_age",
        ),
    ],
    ids=["in part", "lengths", "unset"],
)
@pytest.mark.slow
def test_no_production_is_offered_that_would_give_other_figures(tmp_path, change, options, reason):
    rows = old_rows()
    if "settings" in options:
        rows = pyrlt.life_tables(data(2023), **METHOD | MEN | options).abridged[list(rows)]
    result = validated(tmp_path, change(rows), **options)
    assert result.passed and reason in result.production.gaps[0]
    assert not (tmp_path / "proof/production.toml").exists()


@pytest.mark.slow
def test_a_layout_that_does_not_give_the_old_cells_is_not_kept(tmp_path):
    result = validated(tmp_path, old_rows().astype({"age": str}).sort_values("age"))
    assert "exports" in tomllib.loads(result.production.toml)  # with its ages in the order of their text

    config = tmp_path / "edited.toml"
    config.write_text(result.production.toml.replace('figure = "qx"', 'figure = "mx"'))
    result = pyrlt.validate(data(2023), against=tmp_path / "old.csv", config=config, engine="python")
    assert result.passed and "exports" not in tomllib.loads(result.production.toml)
    assert "No export of old.csv: row 2, column 'qx' is" in result.production.gaps[0]


def test_a_failure_leaves_no_production(tmp_path):
    result = validated(tmp_path, old_rows().assign(qx=lambda rows: rows["qx"] * 0.99), on_mismatch="warn")
    assert result.production is None and not list(tmp_path.rglob("production.toml"))


@pytest.mark.slow
def test_the_options_of_a_validation_stay_out_of_production(tmp_path):
    settings = {"central.a0": "andreev-kingkade", "tolerances.against.qx.rtol": 1e-9}
    rows = pyrlt.life_tables(data(2023), **METHOD | MEN, settings={"central.a0": "andreev-kingkade"}).life_tables
    rows = rows[["age", "qx"]].rename(columns={"qx": "Risk"})
    result = validated(tmp_path, rows, settings=settings, columns={"qx": "Risk"}, on_mismatch="warn")
    stated = tomllib.loads(result.production.toml)
    assert stated.keys() == {"preset", "central", "tables", "given", "exports"} and stated["central"] == {
        "a0": "andreev-kingkade"
    }


def export(**lines):
    columns = [{"heading": "sex", "text": "{sex}"}, {"heading": "e0", "figure": "e0", "decimals": 1}]
    return {"exports": {"own": {"file": "e0.csv", "table": "life_expectancy", "columns": columns} | lines}}


@pytest.mark.parametrize(
    ("lines", "problem"),
    [
        ({"file": "../e0.csv"}, "not the name of a file"),
        ({"file": "e0.RData"}, "not .rdata"),
        ({"table": "life_table"}, "Did you mean 'life_tables'"),
        ({"select": {"region": ["X2"]}}, "it has the region X2, and this run has not"),
        ({"each": ["sex"]}, "Several exports would be written to e0.csv"),
        ({"file": "{nation}.csv"}, "cannot have {nation}"),
        ({"columns": [{"figure": "e0"}]}, "do not tell all its rows apart"),
        ({"columns": [{"key": "sex", "labels": {"male": "M"}}]}, "no label for the sex female"),
        ({"columns": [{"text": "{sex}"}, {"figure": "e1"}]}, "has no figure 'e1'"),
        ({"table": "life_tables", "ages": ["100", "105+"]}, r"ends with 100\+"),
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_layout_that_does_not_suit_the_run_is_refused(tmp_path, lines, problem):
    with pytest.raises(InputError, match=problem):
        pyrlt.life_tables(data(2023), region="X", settings=export(**lines), out=tmp_path / "out", **METHOD)
    assert not (tmp_path / "out/life_tables.csv").exists()


def test_a_name_stays_text(tmp_path):
    regions = frames()["regions"].assign(name=['=1+1, "so"', "B", "C"])
    given = {name: frames()[name] for name in ("deaths", "exposure")} | {"regions": regions}
    columns = [{"heading": "name", "text": "{name}"}, {"heading": "e0", "figure": "e0"}]
    settings = {
        "exports": {kind: export(file=f"e0.{kind}", columns=columns)["exports"]["own"] for kind in ("csv", "xlsx")}
    }
    pyrlt.life_tables(given, settings=settings | {"publish.report": False}, out=tmp_path, **METHOD | MEN)
    assert pd.read_csv(tmp_path / "exports/e0.csv")["name"].item() == '\'=1+1, "so"'
    assert read_grid(tmp_path / "exports/e0.xlsx", Input()).cells_of(2)[0] == '=1+1, "so"'


def test_a_withheld_series_has_no_figure_in_an_export(tmp_path):
    people = frames()["exposure"].query("2021 <= year <= 2023 and sex == 'male'").groupby("region")["exposure"].sum()
    columns = [{"text": "{region}"}, {"text": "{age}"}, *({"figure": name} for name in ("ex", "deaths", "births"))]
    settings = export(table="life_tables", ages=["0"], missing="x", columns=columns)
    settings |= {"suppression.person_years": people.min() + 1, "publish.report": False}
    pyrlt.life_tables(data(2023), sex="male", settings=settings, out=tmp_path, **METHOD)
    lines = (tmp_path / "exports/e0.csv").read_text().splitlines()
    assert f"{people.idxmin()},0,x,x,x" in lines and len(lines) == 3


@pytest.mark.slow
@pytest.mark.parametrize("sexes", [["male"], ["male", "female"]], ids=str)
def test_a_mark_of_one_year_is_not_taken_for_a_label(tmp_path, sexes):
    chosen = {"sex": sexes, "region": ["X1"] if sexes[1:] else None}
    rows = pyrlt.life_tables(data(2023), **METHOD | chosen).life_expectancy[["region", "sex", "e0"]]
    result = validated(tmp_path, rows.assign(mark=["above", "below", "above"][: len(rows)]), **chosen)
    assert result.production.gaps == [
        "In exports/old.csv, these columns stay empty, as pyrlt cannot compute them: mark."
    ]


@pytest.mark.slow
def test_a_league_table_is_not_frozen(exampleland, tmp_path):
    options = METHOD | {"sex": "male", "period": "2021-2023"}
    rows = pyrlt.life_tables(exampleland, **options).life_expectancy
    league = rows.sort_values("e0")[["region", "e0"]]
    league.to_csv(tmp_path / "league.csv", index=False)
    assert (
        "sorted by a figure"
        in pyrlt.validate(exampleland, against=tmp_path / "league.csv", **options).production.gaps[0]
    )

    title = f"Best for men: {rows['name'].iloc[-1]}\n"
    (tmp_path / "ranks.csv").write_text(title + rows[["region", "e0"]].assign(rank=rows.index + 1).to_csv(index=False))
    empty, texts = pyrlt.validate(exampleland, against=tmp_path / "ranks.csv", ignore="rank", **options).production.gaps
    assert empty.endswith(": rank.") and "Best for men" in texts


@pytest.mark.slow
@pytest.mark.parametrize("are_absent", [False, True])
def test_withheld_series_keep_their_place_in_an_order_of_the_office_s_own(exampleland, tmp_path, are_absent):
    options = METHOD | {"sex": ["male", "female"], "period": "2021-2023"}
    rows = pyrlt.life_tables(exampleland, **options).life_expectancy
    codes, limit = list(rows["region"].unique()), float(rows["person_years"].min()) * 1.005
    rank = {code: at for at, code in enumerate([*codes[2:], *codes[:2]])}
    rows = rows.assign(at=rows["region"].map(rank), e0=rows["e0"].mask(rows["person_years"] < limit))
    rows = rows.sort_values(["sex", "at"], ascending=[False, True])[["sex", "region", "e0"]]
    (rows.dropna() if are_absent else rows).to_csv(tmp_path / "old.csv", index=False)
    settings = {"suppression.person_years": limit}
    result = pyrlt.validate(exampleland, against=tmp_path / "old.csv", settings=settings, **options)
    assert rows["e0"].isna().any() and result.production.gaps == [], result
