"""A DataCheck on a page or so, however many regions there are."""

import textwrap
from collections.abc import Iterable, Iterator

import pandas as pd

from pyrlt.errors import listed
from pyrlt.inspection.api import DataCheck
from pyrlt.notes import COMPLETION_RULES, year_spans

WIDTH = 118
MOST = 3  # regions named in a list, and lines of one kind
AGES = {"single": "single ages", "groups": "age groups"}


def summary(check: DataCheck) -> str:
    sections = {
        "What is there (a population is dated 1 January)": _contents(check),
        "Life tables": _periods(check.periods),
        "Projections": _projections(check.projections),
        "What would be completed": _completion(check),
        "Warnings that runs would give": _warnings(check.warnings),
        "Oddities": _oddities(check.oddities),
    }
    return "\n\n".join("\n".join([title, *(list(lines) or ["  none"])]) for title, lines in sections.items())


def _line(text: str, indent: int = 2) -> str:
    return textwrap.fill(text, WIDTH, initial_indent=" " * indent, subsequent_indent=" " * 8, break_on_hyphens=False)


def _some(items: Iterable[object]) -> str:
    return listed(dict.fromkeys(item for item in items if item), MOST)


def _years(years: Iterable[int]) -> str:
    return listed(year_spans(years).split(", "), MOST)


def _contents(check: DataCheck) -> Iterator[str]:
    levels = check.regions.set_index("region")["level"]
    frame = check.contents.assign(level=check.contents["region"].map(levels))
    rows = []
    for (table, level), part in frame.groupby(["table", "level"], sort=False):
        regions, years, size = part["region"].nunique(), set(part["year"]), int((levels == level).sum())
        where = f"{regions:,} of {size:,} regions" if regions < size else f"{size:,} regions"
        details = [] if len(part.drop_duplicates(["region", "year"])) == regions * len(years) else ["with gaps"]
        if (sexes := set(part["sex"])) != {"male", "female"} and table != "births_by_age":
            details.append("/".join(sorted(sexes)))
        if kinds := [AGES[kind] for kind in AGES if (part["ages"] == kind).any()]:
            details.append(f"{' or '.join(kinds)} to {part['last_age'].mode()[0]}")
        if part["by_cohort"].any():
            details.append("by cohort" if part["by_cohort"].all() else "some by cohort")
        where = part["region"].iloc[0] if size == 1 else where
        rows.append((table, f"level {level}", where, _years(years), ", ".join(details)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()


def _periods(periods: pd.DataFrame) -> Iterator[str]:
    failed, periods = periods[periods["region"] == ""], periods[periods["region"] != ""]
    alike: dict[tuple[str, ...], list[str]] = {}
    possible: dict[str, set[str]] = {region: set() for region in periods["region"].tolist()}
    for region, period in periods.loc[periods["possible"], ["region", "period"]].to_numpy().tolist():
        possible[region].add(period)
    for region, own in possible.items():
        alike.setdefault(tuple(sorted(own)), []).append(region)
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
        yield _line(f"A run would take {_some(taken)}.")
        left = periods[periods["period"].isin(taken) & ~periods["possible"]]
        if len(left):
            yield _line(f"It would leave out tables of {_some(left['region'])}; first: {left['lacking'].iloc[0]}.")


def _projections(projections: pd.DataFrame) -> Iterator[str]:
    said: dict[str, str] = {}  # an obstacle, and the component that met it first
    for component, part in projections.groupby("component", sort=False):
        answers: dict[str, list[str]] = {}
        for level, years in part.groupby("level", sort=False):
            default, bases = years[years["default"]].iloc[0], years.loc[years["possible"], "base_year"]
            if default["possible"]:
                answer = f"base year {default['base_year']}"
                answer += f" (possible: {_years(bases)})" * (len(bases) > 1)
                answer += f"; data {default['fitted_years']}" * bool(default["fitted_years"])
            else:
                first = said.setdefault(default["lacking"], component)
                answer = "not possible" if bases.empty else f"only with --base-year {_years(bases)}"
                answer += f". {default['lacking']}" if first == component else f", as for {first}"
            answers.setdefault(answer, []).append(f"level {level}" if level else "the country alone")
        for answer, levels in answers.items():
            yield _line(f"{component}{f', {levels[0]}' * (len(answers) > 1)}: {answer}")


def _completion(check: DataCheck) -> Iterator[str]:
    for rule, notes in _by_kind(check.completion, check.regions):
        refused = " The run is strict and would refuse this." * (check.settings.strict and not notes["accepted"].all())
        yield _line(f"{rule}: {COMPLETION_RULES[rule]} [{_some(notes['region'])}].{refused}")


def _by_kind(notes: pd.DataFrame, regions: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """The notes of each kind, from the country down."""
    position = pd.Series(regions.index, regions["region"])
    yield from notes.sort_values("region", key=lambda codes: codes.map(position), kind="stable").groupby("kind")


def _warnings(warnings: pd.DataFrame) -> Iterator[str]:
    for kind, notes in warnings.groupby("kind"):
        messages = notes["message"].unique()
        for message in messages[:MOST]:
            same = notes[notes["message"] == message]
            years = listed(same["years"].iloc[0].split(", "), MOST) if len(same) == 1 else ""
            place = "; ".join(filter(None, [_some(same["region"]), years]))
            yield _line(f"{kind}: {message}" + f" [{place}]" * bool(place))
        if len(messages) > MOST:
            yield _line(f"{kind}: and {len(messages) - MOST:,} more of this kind")


def _oddities(oddities: pd.DataFrame) -> Iterator[str]:
    """An oddity that several regions share in the same years is shown once, for the highest of them."""
    for kind, findings in oddities.groupby("kind"):
        events = findings.groupby(["table", "years", "meaning"], sort=False)
        size = (findings["observed"] - findings["expected"].fillna(0)).abs()
        shown = events.head(1).loc[lambda firsts, size=size: size[firsts.index].nlargest(MOST).index]
        rest = len(findings)
        for meaning, firsts in shown.groupby("meaning", sort=False):
            for first in firsts.itertuples():
                same = events.get_group((first.table, first.years, meaning))
                rest -= len(same)
                place = first.region if first.sex == "total" else f"{first.region} {first.sex}"
                others = _some(region for region in same["region"] if region != first.region)
                scope = [] if first.years.isdigit() else [f"in {listed(first.years.split(', '), MOST)}"]
                scope += [f"also {others}"] * bool(others)
                yield _line(f"{kind}, {place}: {first.message}" + f" [{'; '.join(scope)}]" * bool(scope))
            yield _line(f"{meaning[0].upper()}{meaning[1:]}.", indent=4)
        if rest:
            yield _line(f"{kind}: and {rest:,} more of this kind")
