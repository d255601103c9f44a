"""pyrlt import."""

import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pyrlt.errors import InputError


def _pairs(flag: str, metavar: str, text: str) -> Any:
    return Option(flag, metavar=metavar, help=text, show_default=False)


def import_files(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Files as downloaded, or folders of them.")],
    out: Annotated[Path, Option(metavar="DATA", help="The input folder to write or add to.")],
    recipe: Annotated[
        str | None, Option(metavar="FILE_OR_NAME", help="A recipe that says how to read the files. Options add to it.")
    ] = None,
    table: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="What the files count: deaths, population, births, exposure, births_by_age, fertility_rates, "
            "death_rates, immigration, emigration.",
        ),
    ] = None,
    codes: Annotated[
        Path | None,
        Option(metavar="FILE", help="A table of regions with the columns name and region, and perhaps level, parent."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        _pairs("--column", "ROLE=NAME", "The column of region, sex, year, age, age_reached, cohort or value."),
    ] = None,
    fill: Annotated[
        list[str] | None, _pairs("--fill", "ROLE=VALUE", "The region, sex or year of a file that has no such column.")
    ] = None,
    labels: Annotated[
        list[str] | None,
        _pairs("--label", "THEIRS=OURS", "Read a label or heading as another: M=female, 99=99+, Sweden=SE."),
    ] = None,
    select: Annotated[
        list[str] | None, _pairs("--select", "NAME=VALUE", "Take only these rows: 'geo=PT*', year=2010-2019.")
    ] = None,
    exclude: Annotated[list[str] | None, _pairs("--exclude", "NAME=VALUE", "Leave out these rows.")] = None,
    sum_over: Annotated[
        list[str] | None, _pairs("--sum", "NAME", "Add up over a column that has no total, such as marital status.")
    ] = None,
    population_date: Annotated[
        str | None,
        Option(
            metavar="MM-DD",
            help="The day of a population that is labelled by year alone: 01-01, 06-30, 07-01 or 12-31.",
        ),
    ] = None,
    decimal: Annotated[
        str | None, Option(metavar="point|comma", help="The decimal mark, if 1.234 could be either.")
    ] = None,
    encoding: Annotated[
        str | None, Option(metavar="NAME", help="The encoding of text that is neither Unicode nor Windows-1252.")
    ] = None,
    scale: Annotated[
        float | None, Option(metavar="N", help="People in one unit: 1000 for thousands; 1 says that they are counts.")
    ] = None,
    absent_as_zero: Annotated[
        bool, Option("--absent-as-zero", help="An age with no row had none. Cells marked as missing stay missing.")
    ] = False,
    sheet: Annotated[list[str] | None, _pairs("--sheet", "NAME", "A sheet of a workbook to read.")] = None,
    on_conflict: Annotated[
        str, Option(metavar="refuse|keep|replace", help="What to do where the folder has other figures.")
    ] = "refuse",
) -> None:
    """Write an input folder from the files of statistical offices, or add to one.

    Reads the Human Mortality Database, Eurostat, PC-Axis, JSON-stat, INE, PORDATA and plain tables.
    Options with = may be repeated.
    """
    options = dict(locals())  # each has the name of its keyword argument
    from pyrlt.cli.terminal import show_frame
    from pyrlt.importing import api

    for name, flag in (("columns", "--column"), ("fill", "--fill"), ("labels", "--label")):
        options[name] = _one_each(flag, options[name])
    options |= {"select": _several_each("--select", select), "exclude": _several_each("--exclude", exclude)}
    imported = api.import_files(**options)
    for kind, heading in (("read", "Read"), ("left-out", "Left out")):
        if lines := [f"  {note.message}" for note in imported.notes if note.kind == kind]:
            print(heading, *lines, sep="\n")
    print()
    show_frame(imported.tables)
    print(flush=True)
    for note in imported.notes:
        if note.level == "warning":
            print(f"Warning: {note.message}", file=sys.stderr)
    print(f"Wrote {', '.join(imported.written)} in {out}." if imported.written else f"{out} is unchanged.")
    for path in imported.recipes:
        print(f"For the next file of this layout, give --recipe {shlex.quote(str(path))}")
    if imported.missing:
        needed = (name + " (or exposure)" * (name == "population") for name in imported.missing)
        print(f"Life tables need {' and '.join(needed)} too: import that into the same folder.")
    elif "death_rates" in imported.tables["table"].values:
        print(f"Next: pyrlt project {shlex.quote(str(out))} --only mortality --to YEAR --out out/projection")
    else:
        print(f"Next: pyrlt tables {shlex.quote(str(out))} --out out/tables")


def _several_each(option: str, given: list[str] | None) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for text in given or []:
        name, equals, value = text.rpartition("=") if option == "--label" else text.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise InputError(f"{option} {text} needs a name, '=' and a value. See pyrlt import --help.")
        pairs.setdefault(name.strip(), []).append(value.strip())
    return pairs


def _one_each(option: str, given: list[str] | None) -> dict[str, str]:
    pairs = _several_each(option, given)
    for name, values in pairs.items():
        if len(set(values)) > 1:
            raise InputError(f"{option} gives '{name}' twice. Keep one.")
    return {name: values[0] for name, values in pairs.items()}
