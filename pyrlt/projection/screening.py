"""Screens the counts that a projection uses."""

from collections.abc import Collection
from dataclasses import replace

from pyrlt.data.anomalies.finding import Finding
from pyrlt.data.anomalies.screening import described, remedy, screen
from pyrlt.data.anomalies.selection import Selection
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.notes import years_in
from pyrlt.projection.context import Context
from pyrlt.projection.fertility import fertility_years
from pyrlt.projection.regional_mortality import regional_years
from pyrlt.projection.scope import FLOWS
from pyrlt.projection.surface import fitted_years

SMALL = 200  # deaths. One of hundreds of small areas may have a bad year, which must not stop all the others.


def screen_counts(context: Context, replaced: Collection[str]) -> Context:
    """Warns of counts that look wrong, and refuses those that nothing explains.

    `replaced` are the components given in files.
    """
    scope, settings = context.scope, context.settings
    selection = Selection(context.view.dataset, set(scope.units), _years_used(context, replaced)[0], until=scope.base)
    context = apply_refusals(
        context, replaced, screen(context.view, selection, settings, context.note_log, scope.sexes)
    )
    if settings.strict:
        context.note_log.forbid_odd_counts(settings.screening.accept)
    return context


def apply_refusals(context: Context, replaced: Collection[str], findings: list[Finding]) -> Context:
    """Refuses a projection that uses the counts of these findings.

    The context that it returns leaves out a small area's bad years, and those in which a region has no deaths at all,
    as before it was formed.
    """
    scope, units, (used, unused) = context.scope, set(context.scope.units), _years_used(context, replaced)
    without_deaths: set[tuple[str, int]] = set()
    refused = []
    for found in findings:
        is_region = found.region != scope.nation
        years = used.get(found.table, set()).intersection(years_in(found.years)) - (unused if is_region else set())
        if not years or found.region not in units or found.sex not in (*scope.sexes, "total"):
            continue
        if is_region and _can_be_left_out(found):
            without_deaths |= {(found.region, year) for year in years_in(found.years)}
            context.note_log.add("warning", Message("years-without-deaths"), found.region, 1, years_in(found.years))
        # Regions' populations are made to add up, so one that is wrong spoils the rest. Their mortality does not.
        elif not is_region or scope.with_population or found.region in scope.published:
            refused.append(found)
    # A finding on years that are left out anyway, as in a region with no deaths at all, spoils nothing.
    refused = [each for each in refused if not {(each.region, y) for y in years_in(each.years)} <= without_deaths]
    if refused:
        first = min(refused, key=lambda each: each.region != scope.nation)
        advice = remedy(refused, context.settings)
        raise InputError(f"Cannot project {first.region}: {described(first)}. Please {advice}.")
    return replace(context, without_deaths=frozenset(without_deaths))


def _can_be_left_out(found: Finding) -> bool:
    if found.observed == 0 and found.ages in ("0+", ""):
        return True
    of_a_year = found.kind in ("deaths-by-age", "deaths-drop", "deaths-rise", "break")
    return of_a_year and max(found.observed, found.expected) < SMALL


def _years_used(context: Context, replaced: Collection[str]) -> tuple[dict[str, set[int]], set[int]]:
    """Returns the years used of each table, and those of the nation's mortality that its regions do without."""
    scope, settings = context.scope, context.settings
    modelled = set(scope.components).difference(replaced)
    used: dict[str, set[int]] = {"population": {scope.base + 1}}
    unused: set[int] = set()
    if "mortality" in modelled:
        reach = int(settings.mortality.data == "three-year")
        years = fitted_years(context)
        used["deaths"] = {year + lag for year in years for lag in range(-reach, reach + 1)}
        unused = {year for year in used["deaths"] if year < regional_years(context, years)[0] - reach}
        used["population"] |= {year + lag for year in used["deaths"] for lag in (0, 1)}
        used["births" if reach else "exposure"] = used["deaths"]
    if "fertility" in modelled:
        used["births_by_age"] = set(fertility_years(context))
    if "migration" in modelled:
        used |= {flow: {scope.base} for flow in FLOWS}
    return used, unused
