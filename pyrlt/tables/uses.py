"""The methods that a run of life tables really uses, by which its settings are judged."""

from collections.abc import Iterator
from typing import Any

from pyrlt.data.dataset import Dataset
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.settings.readers import TABLES
from pyrlt.settings.unread import Use, closure_uses
from pyrlt.tables.areas import Area, check_region_codes, find_areas
from pyrlt.tables.central import uses_central_rates
from pyrlt.tables.series import Period, Series


def table_uses(dataset: Dataset, settings: Settings, whole: bool, any_period: bool = False) -> list[Use]:
    """Returns a use for each method, basis and closure. With `any_period`, the periods are not yet known."""
    chosen = settings.tables
    check_region_codes(dataset, "--region", chosen.regions)
    areas = find_areas(dataset, settings, NoteLog())
    made = {each for code in (areas if whole else chosen.regions or areas) for each in _upwards(areas[code])}
    periods = [Period.parse(text) for text in chosen.periods if text != "all"]
    if whole or len(periods) != len(chosen.periods) or not periods:
        periods.append(Period(1, chosen.period_years))
    periods += [Period(1, 1), Period(1, 2)] * any_period
    series = (Series(next(iter(made)), "total", period) for period in periods)
    bases = {"central" if uses_central_rates(dataset, settings, each) else "cohorts" for each in series}

    common: dict[str, Any] = {"one method": None if whole else chosen.method} | (
        {"tables.periods": []} if whole else {}
    )
    no_closure = {"tables.basis": None, "closure.method": None}
    uses = []
    for name in sorted({area.method for area in made}):
        facts = common | {"tables.method": name}
        pins = _pins([area for area in made if area.method == name])
        if GRADUATIONS[name].of_census:
            uses.append(Use(TABLES, facts | no_closure))
            continue
        for closure in closure_uses(settings.closure, TABLES):
            limits = {"intervals.method": "chiang"} if CLOSURES[closure.facts["closure.method"]].keeps_groups else {}
            each = {**facts, **closure.facts, **limits}
            uses += [Use(TABLES, each | {"tables.basis": basis}, closure.keys | pins) for basis in sorted(bases)]
    # A crude parent is graduated to give its children a standard.
    parents = {area.parent for area in made if area.parent and GRADUATIONS[area.method].standard == "graduated"}
    for parent in parents:
        if by := GRADUATIONS[parent.method].standard_by:
            facts = common | no_closure | {"tables.method": by, "intervals.enabled": None}
            uses.append(Use(TABLES, facts, _pins([parent])))
    return uses


def _upwards(area: Area | None) -> Iterator[Area]:
    while area:
        yield area
        area = area.parent


def _pins(areas: list[Area]) -> frozenset[str]:
    return frozenset(f"lgm.orders.{code}" for area in areas for code in area.codes)
