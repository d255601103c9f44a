"""Files of the Human Mortality Database, and of the Human Fertility Database, which has the same layout."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from pyrlt.data.layouts import DEATH_RATES, MOTHERS, RATES
from pyrlt.errors import InputError
from pyrlt.importing.cube import Cube
from pyrlt.importing.dimensions import add_rows
from pyrlt.importing.figures import Log
from pyrlt.importing.formats.values import numbers
from pyrlt.reading import limits
from pyrlt.reading.recipe import Recipe

_HEADER = re.compile(r"\s*(Code\s+)?(Year|Cohort)\s+(Age|Female)\b.*")
_TITLE = re.compile(r"(.+?),?\s*(Deaths|Births|Population size|Exposure to risk|Death rates|Life \w+)\b(.*)", re.I)
_FERTILITY_HEADER = re.compile(r"\s*(Code\s+)?(Year|Cohort)(\s+\w+)+\s*")
_RATES_HEADER = re.compile(r"((Code|Year|Cohort|Age|ARDY) )+ASFR( ASFR\w+)*")
_FERTILITY_TITLE = re.compile(
    r"(?:(.+?)[,\s]\s*)??(Total live births|Live births|Female (?:population )?exposure|Period|Cohort|Cumulative"
    r"|Completed|Conditional|Crude birth|Tempo-adjusted|Parity-|Standard deviation|Census-based)\b.*",
    re.I,
)
_AGES = {"Age": "age", "ARDY": "age reached"}  # of mothers
_TABLES = {"deaths": "deaths", "births": "births", "population size": "population", "exposure to risk": "exposure"}
_TABLES["death rates"] = DEATH_RATES
_FIGURES = {"births_by_age": "Total", RATES: "ASFR"}  # the column of all birth orders
_SEXES = ["Female", "Male", "Total"]


class File(NamedTuple):
    name: str
    country: str
    header: list[str]
    unfit: str  # why the file holds nothing that pyrlt takes, as a variant of the note left-out
    table: str = ""
    rows: pd.DataFrame = pd.DataFrame()

    @property
    def detail(self) -> tuple[int, ...]:
        """Ranks the file among those of its table.

        Triangles are best for deaths and of no use otherwise; then the most ages. Births by the mother's completed
        age come before those by age reached, a file without birth orders before one with them, and any of them
        before rates.
        """
        if self.table in MOTHERS:
            plain = self.header[-1] in _FIGURES.values()
            return self.table != RATES, "Age" in self.header, "Cohort" not in self.header, plain
        ages = self.rows["Age"].nunique() if "Age" in self.header else 0
        return ("Cohort" in self.header) == (self.table == "deaths"), ages


def of_mortality(name: str, text: str) -> File | None:
    top = text[:2000].splitlines()[:6]
    at = next((number for number, line in enumerate(top) if _HEADER.fullmatch(line)), None)
    if at is None:
        return None
    header = top[at].split()
    if {"ASFR", "mx", "qx", "ex"} & set(header):
        return File(name, "", header, "rates")
    title = next((match for line in top[:at] if (match := _TITLE.match(line.strip()))), None)
    if not title:
        return None
    country, kind, form = title[1].strip(), title[2].lower(), title[3].split("Last modified")[0].lower()
    if kind not in _TABLES:
        return File(name, country, header, "rates")
    if "cohort" in form or header[0] != "Year":
        return File(name, country, header, "by-cohort")
    if header[-3:] != _SEXES or not set(header[1:-3]) <= {"Age", "Cohort"}:
        return File(name, country, header, "other-columns")
    rows = _rows_below(name, text, at, header)
    if any(re.fullmatch(r"\d{4}-\d{4}", year) for year in rows["Year"].unique()):
        return File(name, country, header, "pooled")
    return File(name, country, header, "", _TABLES[kind], rows)


def of_fertility(name: str, text: str) -> File | None:
    top = [" ".join(line.split()) for line in text[:2000].splitlines()[:4]]
    at = next((number for number, line in enumerate(top) if _FERTILITY_HEADER.fullmatch(line)), None)
    title = _FERTILITY_TITLE.match(top[0]) if at else None
    country = (title[1] or "").strip(" ,") if title else ""
    if at is not None and _RATES_HEADER.fullmatch(top[at]):
        return _of_rates(name, text, at, country, top[at].split())
    if not at or not title or "last modified" not in " ".join(top[:at]).lower():
        return None
    header, kind = top[at].split(), title[2].lower()
    if "Female" in header or "mx" in header:  # of the Human Mortality Database
        return None
    if "exposure" in kind:
        return File(name, country, header, "mothers-only")
    if "births" not in kind or "Total" not in header:
        return File(name, country, header, "rates")
    if "Year" not in header:
        return File(name, country, header, "by-cohort")
    if not _AGES.keys() & set(header):
        return File(name, country, header, "all-mothers")
    return File(name, country, header, "", "births_by_age", _rows_below(name, text, at, header))


def _of_rates(name: str, text: str, at: int, country: str, header: list[str]) -> File:
    """Takes a calendar year's rates by age. Those of two triangles do not add up to their age's."""
    if "Year" not in header or not ("ARDY" in header or ("Age" in header and "Cohort" not in header)):
        return File(name, country, header, "rates")
    return File(name, country, header, "", RATES, _rows_below(name, text, at, header))


def _rows_below(name: str, text: str, at: int, header: list[str]) -> pd.DataFrame:
    """Returns the rows below the header, which is line `at`, by their numbers."""
    limits.check(name, text.count("\n"), limits.ROWS, "rows")
    rows = {row: line.split() for row, line in enumerate(text.splitlines()[at + 1 :], at + 2) if line.strip()}
    for row, cells in rows.items():
        if len(cells) != len(header):
            raise InputError(
                f"{name}, row {row}: there are {len(cells)} fields under a header of {len(header)}. "
                "The file is cut short or was edited: download it again."
            )
    return pd.DataFrame(list(rows.values()), list(rows), header)


def best(files: Sequence[File], held: Collection[str], log: Log) -> list[File]:
    """Returns the files with the most detail for each country and table. `held` are the folder's tables.

    Death rates are taken only where there are no deaths.
    """
    chosen = []
    if "deaths" in (*held, *(file.table for file in files)):
        files = [file._replace(table="", unfit="rates") if file.table == DEATH_RATES else file for file in files]
    for file in files:
        if not file.table:
            log.left_out(file.unfit, file=file.name, columns=file.header)
            continue
        tables = MOTHERS if file.table in MOTHERS else (file.table,)
        rivals = [other for other in files if other.country == file.country and other.table in tables]
        finest = max(rivals, key=lambda rival: rival.detail)
        if file.detail < finest.detail:
            log.left_out("coarser", file=file.name, finest=finest.name, table=finest.table)
        else:
            chosen.append(file)
    return chosen


def read(file: File, log: Log, _: Recipe) -> Iterable[Cube]:
    return [_by_mother(file, log)] if file.table in MOTHERS else _by_sex(file, log)


def _by_sex(file: File, log: Log) -> Iterator[Cube]:
    """Yields the counts, and then the populations of any former territories.

    `1914-` is the old territory, which ends 1913, and `1914+` the new, to which the deaths of 1914 belong.
    """
    wide = file.rows.replace({"Cohort": {".": ""}})
    is_former = wide["Year"].str.endswith("-") & (file.table == "population")
    if file.table == "population":
        wide["Year"] = wide["Year"].str.rstrip("+-")
    for former in (False, True) if is_former.any() else (False,):
        rows = wide[is_former == former].melt(file.header[:-3], _SEXES, "Sex", "value", ignore_index=False)
        counts = numbers(file.name, rows.pop("value"))
        cube = Cube(file.name, "Human Mortality Database", rows.assign(Country=file.country), *counts, table=file.table)
        cube.former, cube.estimated, cube.population_date = former, True, "01-01" if file.table == "population" else ""
        for year in rows["Year"].unique() if former else ():
            log.read("border-change", file=file.name, year=year)
        yield cube


def _by_mother(file: File, log: Log) -> Cube:
    age = next(name for name in _AGES if name in file.header)
    cells = file.rows.filter(["Code", "Year", age]).rename(columns=_AGES)
    if "Code" not in cells and file.country:
        cells = cells.assign(Country=file.country)
    counts = numbers(file.name, file.rows[_FIGURES[file.table]])
    cube = Cube(file.name, "Human Fertility Database", cells, *counts, table=file.table, estimated=True)
    youngest = [code for code in file.rows[age].unique() if re.fullmatch(r"[0-9]+-", code)]  # 12- is 12 and under
    cube.names[_AGES[age]] = {code: f"<{int(code[:-1]) + 1}" for code in youngest}
    if age == "Age" and "Cohort" in file.header:
        log.read("triangles-added", file=file.name)
        add_rows(cube, parts=1)
        cube.values = cube.values.round(6)
    return cube
