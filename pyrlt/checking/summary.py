"""A DataCheck on a page or so, however many regions there are."""

import textwrap
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

import pandas as pd

from pyrlt.checking.api import DataCheck
from pyrlt.data.layouts import MOTHERS
from pyrlt.errors import listed
from pyrlt.notes import COMPLETION_RULES, year_spans

WIDTH = 118
MOST = 3  # regions named in a list, and lines of one kind
AGES = {"single": "single ages", "groups": "age groups"}
PERSON_YEARS = {
    "exposure": "the exposure",
    "mid-year": "the mid-year population",
    "1-january": "the mean of the populations on 1 January",
}


def summary(check: DataCheck) -> str:
    dated = " (a population is dated 1 January)" if "population" in set(check.contents["table"]) else ""
    sections = {
        f"What is there{dated}": _contents(check),
        "Life tables": chain(_periods(check.periods), _single_years(check)),
        "Projections": _projections(check.projections),
        "What would be completed": _completion(check),
        "Warnings that runs would give": _warnings(check.warnings, set(check.oddities["kind"])),
        "Oddities": _anomalies(check.oddities),
    }
    return "\n\n".join("\n".join([title, *(list(lines) or ["  none"])]) for title, lines in sections.items())


def _line(text: str, indent: int = 2) -> str:
    return textwrap.fill(text, WIDTH, initial_indent=" " * indent, subsequent_indent=" " * 8, break_on_hyphens=False)


def _some(items: Iterable[object]) -> str:
    return listed(dict.fromkeys(item for item in items if item), MOST)


def _years(years: Iterable[int]) -> str:
    return listed(year_spans(years).split(", "), MOST)


def _contents(check: DataCheck) -> Iterator[str]:
    """A line for each table, split where its levels differ."""
    levels = check.regions.set_index("region")["level"]
    frame = check.contents.assign(level=check.contents["region"].map(levels))
    alike: dict[tuple[str, str, str], dict[int, set[str]]] = {}
    for (table, level), part in frame.groupby(["table", "level"], sort=False):
        alike.setdefault((table, _years(part["year"]), _detail(table, part)), {})[level] = set(part["region"])
    rows = []
    for (table, years, detail), by_level in alike.items():
        regions, size = set().union(*by_level.values()), int(levels.isin(by_level).sum())
        where = f"{len(regions):,} of {size:,} regions" if len(regions) < size else f"{size:,} regions"
        which = f"level{'s' * (len(by_level) > 1)} {year_spans(by_level)}"
        rows.append((table, which, where if size > 1 else regions.pop(), years, detail))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
    for message in check.reading["message"].head(2 * MOST):
        yield _line(message)
    if len(check.reading) > 2 * MOST:
        yield _line(f"and {len(check.reading) - 2 * MOST} more notes on reading")


def _detail(table: str, part: pd.DataFrame) -> str:
    details = []
    if len(part.drop_duplicates(["region", "year"])) < part["region"].nunique() * part["year"].nunique():
        details.append("with gaps")
    if not (sexes := set(part["sex"])) >= {"male", "female"} and table not in MOTHERS:
        details.append("not by sex" if sexes == {"total"} else f"{' and '.join(sorted(sexes))} only")
    if kinds := [AGES[kind] for kind in AGES if (part["ages"] == kind).any()]:
        start = f" from {first}" if (first := part["first_age"].min()) else ""
        details.append(f"{' or '.join(kinds)}{start} to {part['last_age'].mode()[0]}")
    if part["by_cohort"].any():
        details.append("by cohort" if part["by_cohort"].all() else "some by cohort")
    return ", ".join(details)


def _periods(periods: pd.DataFrame) -> Iterator[str]:
    failed, periods = periods[periods["region"] == ""], periods[periods["region"] != ""]
    alike: dict[tuple[str, ...], list[str]] = {}
    possible: dict[str, set[str]] = {region: set() for region in periods["region"].tolist()}
    for region, period in periods.loc[periods["possible"], ["region", "period"]].to_numpy().tolist():
        possible[region].add(period)
    for region, covered in possible.items():
        alike.setdefault(tuple(sorted(covered)), []).append(region)
    largest = sorted(alike.items(), key=lambda item: -len(item[1]))[: 2 * MOST]
    for own, regions in alike.items():
        if (own, regions) in largest:
            span = f"{len(own)} periods, {own[0]} to {own[-1]}" if len(own) > 1 else own[0] if own else "no period"
            yield _line(f"{span}: {_some(regions)}")
    if len(alike) > len(largest):
        yield _line(f"other periods: {len(possible) - sum(len(regions) for _, regions in largest):,} more regions")

    for lack in failed["lacking"]:
        yield _line(f"A run would end in an error. {lack}")
    if taken := sorted(set(periods.loc[periods["default"], "period"])):
        sources = dict.fromkeys(periods.loc[periods["default"], "person_years"])
        rates = " or ".join(PERSON_YEARS[source] for source in sources if source)
        yield _line(f"A run would take {_some(taken)}{f', from central rates over {rates}' if rates else ''}.")
        left = periods[periods["period"].isin(taken) & ~periods["possible"]]
        if len(left):
            yield _line(f"It would leave out tables of {_some(left['region'])}; first: {left['lacking'].iloc[0]}.")


def _single_years(check: DataCheck) -> Iterator[str]:
    """Says which years would give tables of their own, unless the periods are such years already."""
    tables, frame = check.settings.tables, check.single_years[check.single_years["years"] != ""]
    if frame.empty or (tables.period_years == 1 and tables.basis != "cohorts"):
        return
    alike = sorted(frame.groupby("years", sort=False)["region"], key=lambda item: -len(item[1]))
    spans = [f"{listed(str(years).split(', '), MOST)} [{_some(regions)}]" for years, regions in alike[:MOST]]
    how = "--preset hmd" if tables.basis == "cohorts" else "--period YEAR"
    yield _line(
        f"One-year tables from central rates ({how}): {'; '.join(spans)}{'; and others' * (len(alike) > MOST)}."
    )


def _projections(projections: pd.DataFrame) -> Iterator[str]:
    said: dict[str, str] = {}  # an obstacle, and the component that met it first
    for component, part in projections.groupby("component", sort=False):
        answers: dict[str, list[str]] = {}
        for level, years in part.groupby("level", sort=False):
            default, bases = years[years["default"]].iloc[0], years.loc[years["possible"], "base_year"]
            if default["possible"]:
                answer = f"base year {default['base_year']}"
                if len(bases) > 1:
                    answer += f" (possible: {_years(bases)})"
                if default["not_fitted"]:
                    answer += f"; {default['not_fitted']}"
                elif default["fitted_years"]:
                    answer += f"; fitted to {default['fitted_years']}"
            else:
                first = said.setdefault(default["lacking"], component)
                answer = "not possible" if bases.empty else f"only with --base-year {_years(bases)}"
                answer += f". {default['lacking']}" if first == component else f", as for {first}"
            answers.setdefault(answer, []).append(f"level {level}" if level else "the country alone")
        for answer, levels in answers.items():
            yield _line(f"{component}, {levels[0]}: {answer}" if len(answers) > 1 else f"{component}: {answer}")


def _completion(check: DataCheck) -> Iterator[str]:
    for rule, notes in _by_kind(check.completion, check.regions):
        refused = check.settings.strict and not notes["accepted"].all()
        verdict = " A strict run refuses this." if refused else ""
        yield _line(f"{rule}: {COMPLETION_RULES[rule]} [{_some(notes['region'])}].{verdict}")


def _by_kind(notes: pd.DataFrame, regions: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The notes of each kind, from the country down."""
    position = pd.Series(regions.index, regions["region"])
    yield from notes.sort_values("region", key=lambda codes: codes.map(position), kind="stable").groupby("kind")


def _warnings(warnings: pd.DataFrame, oddities: set[str]) -> Iterator[str]:
    for kind, notes in warnings.groupby("kind"):
        if kind in oddities:
            yield _line(f"{kind}: see the oddities [{_some(notes['region'])}]")
            continue
        messages = notes["message"].unique()
        for message in messages[:MOST]:
            same = notes[notes["message"] == message]
            years = listed(same["years"].iloc[0].split(", "), MOST) if len(same) == 1 else ""
            place = "; ".join(filter(None, [_some(same["region"]), years]))
            yield _line(f"{kind}: {message} [{place}]" if place else f"{kind}: {message}")
        if len(messages) > MOST:
            yield _line(f"{kind}: and {len(messages) - MOST:,} more of this kind")


def _anomalies(anomalies: pd.DataFrame) -> Iterator[str]:
    """Yields the largest of each kind. One that several regions share in the same years is shown once."""
    size = (anomalies["observed"] - anomalies["expected"].fillna(0)).abs()
    for kind, findings in anomalies.assign(size=size).groupby("kind"):
        events = findings.sort_values("size", ascending=False, kind="stable").groupby(["table", "years", "meaning"])
        rest = len(findings)
        for meaning, largest in events.head(1).head(MOST).groupby("meaning", sort=False):
            for finding in largest.to_dict("records"):
                same = events.get_group((finding["table"], finding["years"], meaning))
                rest -= len(same)
                yield _line(_anomaly(finding, same["region"]))
            yield _line(f"{meaning[0].upper()}{meaning[1:]}.", indent=4)
        if rest:
            yield _line(f"{kind}: and {rest:,} more of this kind")


def _anomaly(finding: dict[str, Any], shared_by: Iterable[str]) -> str:
    region, sex, years, message = (finding[name] for name in ("region", "sex", "years", "message"))
    extent = [] if years.isdigit() else [f"in {listed(years.split(', '), MOST)}"]
    if others := _some(other for other in shared_by if other not in (region, message.fields.get("counterpart"))):
        extent.append(f"also {others}")
    place = region if sex == "total" else f"{region} {sex}"
    return f"{finding['kind']}, {place}: {message}" + (f" [{'; '.join(extent)}]" if extent else "")
