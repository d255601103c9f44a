"""Made-up old programs. Each lays out the tables of some data in its own way, with pandas alone."""

from functools import cache

import pandas as pd

import pyrlt
from tests.settings.changes import frames

WORDS = {"male": "Men", "female": "Women", "total": "All"}
PORTUGUESE = {"male": "H", "female": "M", "total": "HM"}
METHOD = {"preset": "ons", "engine": "python"}


@cache
def data(until):
    """The made-up country, as it was known in the year after `until`."""
    known = {"regions": frames()["regions"]}
    for name in ("deaths", "exposure"):
        known[name] = frames()[name].query("2018 <= year <= @until and age != 'unknown'")
    return pyrlt.load(known)


@cache
def tables(until, periods=1, years=3, preset="ons"):
    asked = [(last - years + 1, last) for last in range(until - periods + 1, until + 1)]
    result = pyrlt.life_tables(data(until), asked, preset=preset, engine="python")
    names = result.life_expectancy.set_index("region")["name"].to_dict()
    rows = result.abridged if preset == "chiang" else result.life_tables
    return rows.assign(name=rows["region"].map(names), Sex=rows["sex"].map(WORDS))


def as_r_writes(until, folder):
    rows = tables(until).query("sex != 'total'").sort_values(["sex", "region"], ascending=[True, False], kind="stable")
    rows = rows.assign(qx=rows["qx"].round(6), lx=rows["lx"].round().astype(int), source="Table 7 {draft}")
    rows = rows[["period", "name", "Sex", "age", "qx", "lx", "ex", "source"]].rename(columns={"name": "region"})
    rows.set_axis([str(row + 1) for row in range(len(rows))]).to_csv(folder / "lt.csv", quoting=2, float_format="%.15g")


def as_excel_saves(until, folder):
    rows = (
        tables(until, periods=2, years=1).query("region == 'X'").sort_values("period", ascending=False, kind="stable")
    )
    lines = [f"Life tables, {until - 1} to {until}", "", "Ano;Sexo;Idade;qx;lx"]
    for row in rows.itertuples():
        figures = f"{1000 * row.qx:.3f};{row.lx:,.1f}".translate(str.maketrans(".,", ", "))
        lines.append(f"{row.period};{PORTUGUESE[row.sex]};{row.age};{figures}")
    text = "\r\n".join([*lines, "", "Fonte: Estatística", ""])
    (folder / f"tabuas_{until}.csv").write_bytes(text.encode("windows-1252"))


def sexes_across(until, folder):
    rows = tables(until).query("sex != 'total'")
    for code, own in rows.groupby("region"):
        wide = own.pivot(index="age", columns="Sex", values=["qx", "ex"]).swaplevel(axis=1)
        wide = wide[[(sex, name) for sex in ("Women", "Men") for name in ("qx", "ex")]].round(5)
        wide.columns = [f"{name}_{sex}" for sex, name in wide.columns]
        wide.assign(period=f"{until - 2}-{until % 100}").to_csv(folder / f"table-{code}.tsv", sep="\t")


def years_across(until, folder):
    rows = tables(until, periods=until - 2017, years=1).query("age == 0")
    wide = rows.pivot(index=["region", "sex"], columns="period", values="ex").round(2)
    wide.to_csv(folder / "e0.csv")


def stacked(until, folder):
    rows = tables(until).query("region == 'X1'").round({"qx": 6, "ex": 1})
    long = rows.melt(["sex", "period", "age"], ["ex", "qx"], "indicator")
    long.to_csv(folder / "long.csv.gz", index=False, float_format="%.10g")


def workbook(until, folder):
    with pd.ExcelWriter(folder / "tables.xlsx", engine="xlsxwriter") as book:
        for name, own in tables(until, preset="chiang").groupby("name", sort=False):
            own[["Sex", "period", "age", "mx", "ex"]].round(4).to_excel(book, sheet_name=name, index=False, startrow=2)
            book.sheets[name].write(0, 0, f"Abridged life table of {name}, {until - 2}-{until}")


def parquet(until, folder):
    rows = tables(until).assign(px=lambda rows: 1 - rows["qx"], lx=lambda rows: rows["lx"] / 1e5)
    rows[["region", "sex", "period", "age", "px", "lx"]].to_parquet(folder / "tables.parquet", index=False)


# With the options that read each one's files.
OFFICES = {
    as_r_writes: {"sex": ["male", "female"]},
    as_excel_saves: {"region": "X", "scale": 0.001},
    sexes_across: {"sex": ["male", "female"]},
    years_across: {"fill": {"indicator": "e0"}},
    stacked: {"region": "X1"},
    workbook: {"preset": "chiang"},
    parquet: {"ignore": "px"},
}
