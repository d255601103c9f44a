"""What a projection covers: its components, regions and years. All is checked here, before any fitting."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from math import isnan
from typing import Any

from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion, MissingData
from pyrlt.data.dataset import Dataset, refuse_missing
from pyrlt.data.layouts import MID_YEAR, MOTHERS
from pyrlt.data.regions import Regions
from pyrlt.errors import InputError, listed, suggest
from pyrlt.methods.terms import expectancies_from
from pyrlt.notes import year_spans
from pyrlt.settings import Settings
from pyrlt.settings.projection import CONSTANT, HYPOTHESES, NO_MIGRATION, Scenario
from pyrlt.tables.areas import Area, check_region_codes
from pyrlt.tables.counts import require_period
from pyrlt.tables.plan import sexes_in
from pyrlt.tables.series import Period, Series

COMPONENTS = ("mortality", "fertility", "migration")
FLOWS = ("immigration", "emigration")
BOTH_SEXES = ("male", "female")
AGES = range(TOP + 1)  # the last is an open group
LONGEST_HORIZON = 300
OLDEST_SCHEDULE = 5  # years before the base, for fertility that holds


@dataclass(frozen=True)
class Scope:
    components: tuple[str, ...]
    with_population: bool
    nation: str
    regions: tuple[str, ...]  # of the chosen level; they make up the nation
    sums: dict[str, tuple[str, ...]]  # the regions between, and which of `regions` each is made of
    published: tuple[str, ...]
    sexes: tuple[str, ...]
    base: int
    to: int
    years: range  # those modelled: to the last target, so that a shorter run follows the same path
    scenarios: dict[str, Scenario]
    hypotheses: dict[str, tuple[str, ...]]  # of each component's model: the usual three, then the scenarios' own
    held: tuple[str, ...]  # the components that a scenario holds constant
    first_age: int = 0  # of the data. The life tables start there: below it q is 0, and nothing is published
    replaced: tuple[str, ...] = ()  # the components that a file gives whole, with no model

    @property
    def table_sexes(self) -> tuple[str, ...]:
        """The sexes that have life tables. That of both together needs each one's survivors from birth."""
        return (*self.sexes, "total") if self.sexes == BOTH_SEXES and not self.first_age else self.sexes

    @property
    def expectancies(self) -> list[str]:
        """Those of e0 and e65 that the tables give."""
        return list(expectancies_from(self.first_age))

    @property
    def units(self) -> tuple[str, ...]:
        return self.nation, *self.regions

    @property
    def horizon(self) -> int:
        return self.to - self.base


def find_scope(view: Completion, settings: Settings, replaced: Collection[str]) -> Scope:
    """Works out what the run covers. `replaced` are the components whose assumptions come from a file."""
    dataset, options = view.dataset, settings.projection
    if options.to is None and options.horizon is None:
        raise InputError("Give the last year to project, such as --to 2080.")
    _check_first_age(dataset.first_age, settings)
    by_exposure = options.only == "mortality" and settings.mortality.data == "annual" and "exposure" in dataset.counts
    if "population" not in dataset.counts and not by_exposure:
        has = "a mid-year population" if MID_YEAR in dataset.counts else "person-years"
        raise InputError(
            f"A projection needs the population on 1 January, and the data have only {has}. "
            "Add rows dated 1 January or 31 December to population.csv. "
            'With exposure.csv, --only mortality can do without them if mortality.data = "annual".'
        )
    components = (options.only,) if options.only else COMPONENTS
    modelled = [name for name in components if name not in replaced]
    if "mortality" in modelled and "deaths" not in dataset.counts:
        refuse_missing("deaths", dataset.path, dataset.notes, "give your own rates with mortality.file")
    if "fertility" in modelled and not dataset.counts.keys() & MOTHERS:
        raise InputError(
            "The fertility projection needs births_by_age.csv (region, year, age, births), which is missing. "
            "Add it or fertility_rates.csv, give your own rates with fertility.file, or project --only mortality."
        )
    sexes = _sexes(dataset, settings)

    nation, regions, sums = find_regions(dataset, settings)
    needs = partial(_needs, view, settings, modelled, sexes, nation, not options.only)
    try:
        base = _base_year(dataset, options.base_year, needs(_always_borrowed(settings)), nation, regions)
    except InputError:  # no year has all that the regions' own fits take, so some will borrow from their parents
        base = _base_year(dataset, options.base_year, needs(COMPONENTS), nation, regions)
    to = options.to or base + (options.horizon or 0)
    if not base < to <= base + LONGEST_HORIZON:
        raise InputError(f"--to {to}: give a year from {base + 1} to {base + LONGEST_HORIZON}; the base is {base}.")
    _check_targets(dataset, settings, components, sexes, nation, regions)
    last = max([to, *_target_years(settings, components, replaced, base)])
    by_default = {nation, *regions} if options.only else {nation, *regions, *sums}
    published = tuple(code for code in dataset.hierarchy if code in (options.regions or by_default))
    scenarios = _scenarios(settings)
    return Scope(
        components=components,
        replaced=tuple(replaced),
        with_population=not options.only,
        nation=nation,
        regions=regions,
        sums={code: parts for code, parts in sums.items() if code in published},
        published=published,
        sexes=sexes,
        base=base,
        to=to,
        years=range(base + 1, last + 1),
        scenarios=scenarios,
        hypotheses={name: _hypotheses(scenarios, name) for name in components},
        held=tuple(name for name in components if any(getattr(each, name) == CONSTANT for each in scenarios.values())),
        first_age=dataset.first_age,
    )


def _check_first_age(first_age: int, settings: Settings) -> None:
    """Refuses what needs younger ages than the data have."""
    begin, mortality = f"The data begin at age {first_age}", settings.mortality
    if not first_age:
        return
    if settings.projection.only != "mortality":
        raise InputError(f"{begin}, so only mortality can be projected. Use --only mortality, or add the younger ages.")
    if not expectancies_from(first_age):
        raise InputError(
            f"{begin}, and a projection gives the life expectancy at 65. Add the ages from 65, or forecast the "
            "death rates alone with pyrlt.steps.fit_mortality."
        )
    if any(mortality.targets.values()) or any(mortality.region_targets.values()):
        raise InputError(
            f"{begin}, so there is no e0 to meet mortality's targets. Remove them, or add the younger ages."
        )
    if (youngest := min(settings.annuities.ages, default=first_age)) < first_age:
        raise InputError(f"{begin}, so they give no annuity at {youngest}. Raise annuities.ages, or add younger ages.")


def _sexes(dataset: Dataset, settings: Settings) -> tuple[str, ...]:
    sexes, only = tuple(sex for sex in BOTH_SEXES if sex in sexes_in(dataset)), settings.projection.only
    if only in (None, "migration") and sexes != BOTH_SEXES:
        raise InputError(
            "This projection needs deaths and population for men and for women. Add them by sex, or project "
            "--only mortality."
        )
    together = only == "mortality" and settings.mortality.sexes == "together"
    if together and len(sexes) == 1:
        raise InputError(
            f"mortality.sexes adds up men and women, and the data have only the sex {sexes[0]}. Remove it."
        )
    return sexes if sexes and not together else ("total",)


def find_regions(dataset: Dataset, settings: Settings) -> tuple[str, tuple[str, ...], dict[str, tuple[str, ...]]]:
    hierarchy, options = dataset.hierarchy, settings.projection
    check_region_codes(dataset, "--region", options.regions)
    roots = {[code, *hierarchy.ancestors(code)][-1] for code in options.regions or hierarchy}
    if len(roots) > 1:
        raise InputError(f"regions.csv has several countries ({listed(sorted(roots))}). Choose one with --region.")
    nation = roots.pop()
    regions = tuple(code for code in _parts(hierarchy, nation, options.level) if code != nation)
    between = {ancestor for code in regions for ancestor in hierarchy.ancestors(code)} - {nation}
    for code in options.regions:
        if code not in (nation, *regions, *between) or (code in between and options.only not in (None, "mortality")):
            level = hierarchy[code].level
            raise InputError(
                f"--region {code} is of level {level}, not {options.level}. Add --set projection.level={level}."
            )
    if options.regions == [nation] and (options.only or options.consistency == "top-down"):
        return nation, (), {}  # the nation does not depend on its regions
    sums = {code: tuple(_parts(hierarchy, code, options.level)) for code in hierarchy if code in between}
    return nation, regions, sums


def _parts(hierarchy: Regions, code: str, level: int) -> Iterator[str]:
    if hierarchy[code].level >= level or not hierarchy.children(code):
        yield code
    else:
        for child in hierarchy.children(code):
            yield from _parts(hierarchy, child, level)


def generations(hierarchy: Regions, regions: Iterable[str]) -> list[list[str]]:
    """Returns some regions and their ancestors below the nation, in groups that each follow their parents'."""
    by_depth: dict[int, dict[str, None]] = {}
    for region in regions:
        for depth, code in enumerate([region, *hierarchy.ancestors(region)][-2::-1]):
            by_depth.setdefault(depth, {})[code] = None
    return [list(codes) for codes in by_depth.values()]


def years_by_age(settings: Settings, base: int) -> range:
    """Returns the years whose births by age can give the base year its schedule, the latest first."""
    options = settings.fertility
    first = max(base - OLDEST_SCHEDULE, options.first_year or 0) if options.model == "hold" else base
    return range(base, min(first, base) - 1, -1)


def flows_in(dataset: Dataset) -> list[str]:
    """Returns the flows that have data. A table of zeros says no more than a missing one."""
    return [flow for flow in FLOWS if flow in dataset.counts and any(dataset.counts[flow].totals.values())]


def period_series(region: str, sex: str, middle_year: int) -> Series:
    return Series(Area((region,), "crude", None), sex, Period(middle_year - 1, middle_year + 1))


def _always_borrowed(settings: Settings) -> list[str]:
    """Returns the components in which every region starts from its parent, and so needs no events of its own."""
    shrunk = {"fertility": settings.fertility.model == "hold", "mortality": settings.mortality.regional == "shrunk"}
    return [name for name in shrunk if shrunk[name]]


def _needs(
    view: Completion,
    settings: Settings,
    modelled: list[str],
    sexes: tuple[str, ...],
    nation: str,
    with_population: bool,
    borrowed: Collection[str],
) -> Callable[[str, int], None]:
    """Returns a function that raises MissingData unless a year can be a region's base.

    In the `borrowed` components a region needs only its population.
    """
    flows = flows_in(view.dataset) if "migration" in modelled and settings.migration.needs_flows else []
    mortality = settings.mortality

    def check(region: str, year: int) -> None:
        for sex in sexes:
            if with_population or "migration" in modelled:
                view.schedule("population", region, sex, year + 1)
            borrows = region != nation and with_population and "mortality" in borrowed
            if "mortality" in modelled and year not in mortality.leave_out and not borrows:
                last = min(year, mortality.last_year or year)
                if mortality.data == "annual":
                    view.schedule("deaths", region, sex, last)
                    if "exposure" not in view.dataset.counts or not view.covers("exposure", region, sex, last):
                        view.schedule("population", region, sex, last + 1)
                elif not set(mortality.leave_out) & {last - 1, last - 2}:
                    require_period(view, period_series(region, sex, last - 1))
            for flow in flows if region == nation else ():
                view.schedule(flow, region, sex, year, age_reached=True)
        if "fertility" in modelled:
            if region == nation or "fertility" not in borrowed:
                recent = any(view.covers("births_by_age", region, "total", y) for y in years_by_age(settings, year))
                if not recent or isnan(view.births(region, "total", year).count):
                    view.schedule("births_by_age", region, "total", year)
                view.schedule("population", region, "female", year)
            view.schedule("population", region, "female", year + 1)

    return check


def candidate_base_years(dataset: Dataset) -> list[int]:
    """Returns the years that have deaths, or a population at their end."""
    new_years = dataset.counts["population"].years if "population" in dataset.counts else []
    deaths = dataset.counts["deaths"].years if "deaths" in dataset.counts else []
    return sorted({*deaths, *(year - 1 for year in new_years)})


def _base_year(
    dataset: Dataset, asked: int | None, needs: Callable[[str, int], None], nation: str, regions: tuple[str, ...]
) -> int:
    national = regional = ""  # what is missing, in the latest year that misses something
    for year in [asked] if asked else reversed(candidate_base_years(dataset)):
        region = nation
        try:
            for region in (nation, *regions):
                needs(region, year)
        except MissingData as error:
            if region == nation:
                national = national or str(error)
            else:
                regional = regional or str(error)
        else:
            return year
    verdict = f"{asked} cannot" if asked else "No year can"
    alone = f", or project the nation alone with --region {nation}" if regional else ""
    spans = "; ".join(f"{name} {year_spans(counts.years)}" for name, counts in dataset.counts.items())
    raise InputError(
        f"{verdict} be the base year: {regional or national}. "
        f"Add those rows, choose another --base-year{alone}. The data have: {spans}."
    )


def _check_targets(
    dataset: Dataset,
    settings: Settings,
    components: tuple[str, ...],
    sexes: tuple[str, ...],
    nation: str,
    regions: tuple[str, ...],
) -> None:
    # A run of the nation alone may share its settings file with a run of the regions.
    allowed = regions or [code for code in dataset.hierarchy if code != nation]
    for name in components:
        for code in getattr(settings, name).region_targets:
            if code not in allowed:
                raise InputError(
                    f"{name}.region_targets: '{code}' is not one of the projected regions "
                    f"({listed(allowed) or 'there are none'}). Use one of them; the nation's go under {name}.targets."
                )
    if "mortality" in components:
        for targets in (settings.mortality.targets, *settings.mortality.region_targets.values()):
            if others := {sex for by_sex in targets.values() for sex in by_sex} - set(sexes):
                raise InputError(
                    f"mortality: a target for '{min(others)}' cannot be met. Give them for {' and '.join(sexes)}."
                )


def _target_years(
    settings: Settings, components: tuple[str, ...], replaced: Collection[str], base: int
) -> Iterator[int]:
    def years(targets: Mapping[Any, Any]) -> Iterator[int]:
        for key, value in targets.items():
            yield from years(value) if isinstance(value, Mapping) else [key]

    for name in components:
        for year in years(
            getattr(settings, name).model_dump(include={"targets", "region_targets", "mean_age_targets"})
        ):
            if name in replaced:
                raise InputError(f"A file replaces the {name} model, so its targets would do nothing. Remove either.")
            if not base < year <= base + LONGEST_HORIZON:
                raise InputError(f"{name}: a target for {year} is out of reach of the base year {base}. Remove it.")
            yield year


def _scenarios(settings: Settings) -> dict[str, Scenario]:
    known = settings.scenarios
    for name in settings.projection.scenarios:
        if name not in known:
            raise InputError(
                f"projection.scenarios: '{name}' is unknown.{suggest(name, known)} Use {', '.join(known)}."
            )
    return {name: known[name] for name in settings.projection.scenarios or known}


def _hypotheses(scenarios: Mapping[str, Scenario], component: str) -> tuple[str, ...]:
    taken = (getattr(scenario, component) for scenario in scenarios.values())
    return tuple(name for name in dict.fromkeys([*HYPOTHESES, *taken]) if name not in (CONSTANT, NO_MIGRATION))
