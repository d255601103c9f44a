"""The table of which settings are read where, and under which choice of methods.

A key or section that has no line is read by every run. Several lines for one key are alternatives, and the first is the
place that it belongs to. A key with a line of its own does not take its section's.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Any, NamedTuple

from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.graduation.models import GRADUATIONS, section_of

TABLES, RATES = "life tables from counts", "tables from given rates"
MORTALITY, FERTILITY, MIGRATION = (f"projected {name}" for name in ("mortality", "fertility", "migration"))
POPULATION, PROJECTIONS, FUTURE = "the projected population", "projections", "projections other than back-tests"
BACKTESTS, DOCUMENTS = "back-tests", "`pyrlt tables` and `pyrlt project`"
GROUPS, PROJECT, FROM_RATES = "`pyrlt tables`", "`pyrlt project`", "`pyrlt from-rates`"
OLD_TABLES, OLD_PROJECTIONS = "validations of life tables", "validations of projections"
REGIONS, BOTH_FLOWS = "regions", "both flows"  # facts of a run that are no settings


class Condition(NamedTuple):
    key: str
    holds: Callable[[Any], bool]
    text: str
    example: Any = None  # a value of the key that meets it
    usual: bool = False  # it nearly always holds, and is named only where it does not


class Reader(NamedTuple):
    place: str
    conditions: tuple[Condition, ...]


def _is(key: str, *values: Any) -> Condition:
    *others, last = (str(value).lower() for value in values)
    return Condition(key, values.__contains__, f"{key} = {', '.join(others)}{' or ' * bool(others)}{last}", values[0])


def _has(key: str, text: str, example: Any = None) -> Condition:
    return Condition(key, bool, text, example)


def _no(key: str) -> Condition:
    return Condition(key, lambda value: not value, f"no {key}", usual=True)


def _lines() -> Iterator[tuple[Any, ...]]:
    yield from _of_tables()
    yield from _of_closures(TABLES)
    yield from _of_closures(RATES, _is("rates.close", True), _is("rates.keep", False))
    yield from _of_closures(MORTALITY)
    yield from _of_rates()
    yield from _of_projections()
    yield from _of_mortality()
    yield from _of_fertility()
    yield from _of_migration()
    yield "publish", DOCUMENTS
    yield "exports", DOCUMENTS, _no("tables.by")
    yield "suppression", TABLES
    yield "tables.by tables.outputs", GROUPS
    yield "projection.outputs", PROJECT
    yield "given", OLD_TABLES
    yield "given", RATES
    yield "given given.population_date given.annuities accepted_differences", OLD_PROJECTIONS
    on_e0 = Condition(
        "accepted_differences",
        lambda entries: not any(each.max_relative_effect for each in entries.values()),
        "no max_relative_effect",
        usual=True,
    )
    yield "accepted_differences", OLD_TABLES, on_e0


def _of_tables() -> Iterator[tuple[Any, ...]]:
    central, limits = _is("tables.basis", "central"), _is("intervals.enabled", True)._replace(usual=True)
    yield "tables methods intervals provisional tables.radix tables.q_decimals tables.l_decimals", TABLES
    yield "tables.regions tables.sexes tables.periods", TABLES
    yield "tables.period_years", TABLES, Condition("tables.periods", lambda p: not p or "all" in p, "no period named")
    latest = Condition("tables.periods", lambda periods: not periods, "no period named")
    yield "tables.period_count", TABLES, latest
    yield "tables.period_step", TABLES, latest, Condition("tables.period_count", lambda n: n > 1, "several periods", 2)
    yield (
        "tables.basis",
        TABLES,
        _is("tables.method", *(name for name, each in GRADUATIONS.items() if not each.of_census)),
    )
    yield "methods.levels", TABLES, Condition("one method", lambda method: not method, "no tables.method")
    yield "crude crude.default_a0", TABLES, _is("tables.basis", "cohorts")
    yield "crude crude.default_a0", TABLES, central, _is("central.a0", "lexis")
    for name, each in GRADUATIONS.items():
        if each.routine:  # the section of its name, if there is one
            yield section_of(name), TABLES, _is("tables.method", name)
    yield "lgm.criterion", TABLES, _is("tables.method", "lgm"), _no("lgm.order")
    yield "whittaker.weights", TABLES, _is("tables.method", "whittaker"), _is("whittaker.fit", "least-squares")
    yield "census census.sex_ratio", TABLES, _is("tables.method", "king-karup")
    yield "central central.a0 central.conversion", TABLES, central
    in_groups = (name for name, model in CLOSURES.items() if model.keeps_groups)
    yield "central.ages", TABLES, central, _is("tables.method", "crude"), _is("closure.method", *in_groups)
    fitted = (name for name, model in CLOSURES.items() if not model.keeps_groups)
    yield "intervals.method", TABLES, limits, _is("closure.method", *fitted)
    yield "intervals.method", TABLES, limits, _is("tables.method", "king-karup")
    yield "intervals.level", TABLES, limits, _is("intervals.method", "delta")
    yield "intervals.level", TABLES, limits, _no("intervals.z")
    chiang = TABLES, limits, _is("intervals.method", "chiang")
    yield "intervals.z", *chiang
    yield "intervals.open_group", *chiang, _NO_CUT_OFF
    with_open_group = _is("closure.method", *(name for name, model in CLOSURES.items() if model.of_rates))
    yield "intervals.open_variance", *chiang, with_open_group, _is("intervals.open_group", True)._replace(usual=True)


def _of_closures(place: str, *conditions: Condition) -> Iterator[tuple[Any, ...]]:
    """Yields what follows from the table of closures, so that a new closure needs no line."""
    models = {
        name: model
        for name, model in CLOSURES.items()
        if not (place == RATES and model.needs_exposure) and not (place == MORTALITY and model.in_projections)
    }
    search, fixed = _is("closure.cut", "search"), Condition("closure.cut", lambda cut: cut != "search", "a fixed cut")

    def line(key: str, *more: Condition, **properties: bool) -> Iterator[tuple[Any, ...]]:
        names = [name for name, model in models.items() if key in model.routine.settings]
        if names := [name for name in names if properties.items() <= vars(models[name]).items()]:
            yield f"closure.{key}", place, *conditions, _is("closure.method", *names), *more

    closed = [_has("closure.method", "a method other than king-karup")] if place == TABLES else conditions[:1]
    yield "closure.method", place, *closed
    yield "own.closure", place, *conditions[:1], _is("closure.method", "own")
    replaces = [_REPLACES_OLD_AGES] * (place == MORTALITY)
    for key in ("fit_to", "smooth_to", "open_age", *["omega"] * (place != MORTALITY)):
        yield from line(key)
    yield from line("cut", *replaces)
    yield from line("fit_from", searches_fit=False)
    yield from line("fit_from", fixed, searches_fit=True)
    yield from line("search_from", search, *replaces)
    yield from line("search_to", search, *replaces)
    yield from line("min_deaths", search, *replaces, searches_fit=False)
    yield from line("smooth_ages", *replaces, smooths=True)
    yield from line("smooth_from", _has("closure.smooth_to", "closure.smooth_to above 0"))


def _of_rates() -> Iterator[tuple[Any, ...]]:
    yield "rates tables.radix tables.q_decimals tables.l_decimals census.sex_ratio central.conversion", RATES
    yield "tables.regions tables.sexes tables.periods", OLD_TABLES
    yield "closure.omega", RATES, _is("rates.close", True)
    yield "rates.keep closure.fit_from", RATES, _is("rates.close", True), _NO_CUT_OFF
    yield "tables.basis", RATES  # which decides rates.a0_from
    yield "central.a0", RATES, _is("rates.a0_from", "central")


def _of_projections() -> Iterator[tuple[Any, ...]]:
    yield "projection", PROJECTIONS
    yield "provisional paths.simulations", MORTALITY
    yield "provisional", MIGRATION
    yield "projection.to projection.base_year projection.scenarios", FUTURE
    yield "projection.horizon", FUTURE, _no("projection.to")
    yield "projection.observed_years", POPULATION, _has("future", "no back-test")
    yield "backtest", BACKTESTS
    yield "scenarios projection.boys projection.age_groups", POPULATION
    yield "projection.additions projection.totals", POPULATION, _has("future", "no back-test")
    yield "projection.last_age projection.open_group fertility.mothers migration.timing", POPULATION
    yield "migration.infants_at_risk", POPULATION, _is("migration.timing", "evenly")
    yield "migration.boys_from_girls", POPULATION, _is("migration.timing", "halves")
    own = Condition("scenarios", lambda all_: any(each.has_own_hypotheses for each in all_.values()), "own hypotheses")
    yield "scenarios", PROJECTIONS, own
    yield "projection.consistency", POPULATION, _WITH_REGIONS
    yield "projection.consistency", MIGRATION, _WITH_REGIONS, _no("migration.file")
    yield "paths", MORTALITY, _WITH_PATHS
    yield "annuities.ages projection.boys", MORTALITY, _has("future", "no back-test")
    with_ages = _has("annuities.ages", "annuities.ages", 65)
    yield "annuities annuities.cohorts annuities.all_regions", MORTALITY, with_ages
    yield "annuities.ages", FROM_RATES
    yield "annuities", FROM_RATES, with_ages
    for name, place in (("mortality", MORTALITY), ("fertility", FERTILITY), ("migration", MIGRATION)):
        yield name, place, _no(f"{name}.file")
        yield f"{name}.file", place
        yield f"{name}.region_targets", place, _WITH_REGIONS
        yield f"{name}.targets", place  # the projection itself refuses them beside a file


def _of_mortality() -> Iterator[tuple[Any, ...]]:
    def model(*names: str) -> tuple[Any, ...]:
        return MORTALITY, _no("mortality.file"), _is("mortality.model", *names)

    def keys(names: str) -> str:
        return " ".join(f"mortality.{name}" for name in names.split())

    modelled, observed = (MORTALITY, _no("mortality.file")), _is("mortality.jump_off", "observed")
    usually = Condition("mortality.jump_off", lambda start: start != "fitted", observed.text, "observed")
    # Lee-Carter also serves at the ages that another model leaves. That gives it no say in the model's own start,
    # fit or forecast, so the settings of those are not taken.
    of_pensions, of_all_ages = ("cbd", "m7", "plat"), ("apc", "renshaw-haberman", "li-lee")
    some_ages = Condition("mortality.ages", lambda ages: ages != (0, 99), "fewer mortality.ages")
    yield keys("data first_year last_year leave_out omega") + " crude.default_a0", MORTALITY
    yield "crude", MORTALITY, _is("mortality.data", "three-year")
    yield keys("sexes"), MORTALITY, _is("projection.only", "mortality")
    yield keys("age"), MORTALITY, _has("own mortality", "a mortality file")
    yield keys("model"), *modelled, _no("backtest.models")
    yield keys("bootstrap"), *modelled, _WITH_PATHS
    yield keys("trend_years"), *model("convergent"), _no("mortality.drift_years")
    yield keys("persistence long_run jump_off_penalty"), *model("convergent")
    yield keys("deviations"), *model("lee-carter"), _WITH_PATHS, _no("mortality.bootstrap")
    yield "own.forecast", *model("own")
    yield keys("method refit_k forecast"), *model("lee-carter")
    yield keys("jump_off drift_years"), *model("lee-carter", "convergent", *of_pensions, *of_all_ages)
    yield keys("package link exposure"), *model("lee-carter", *of_pensions, *of_all_ages)
    yield keys("bx_penalty age_pattern min_deaths"), *model("lee-carter", *of_pensions)
    yield keys("jump_off_penalty"), *model("lee-carter", *of_pensions), usually
    yield keys("min_deaths"), *model("convergent"), usually
    yield keys("min_deaths jump_off_penalty"), *model(*of_all_ages), observed
    yield keys("bx_penalty age_pattern min_deaths"), *model(*of_all_ages), some_ages
    yield keys("jump_off_penalty"), *model(*of_all_ages), some_ages, usually
    smoothed = _has("closure.smooth_ages", "closure.smooth_ages above 0")
    yield keys("closure_penalty"), MORTALITY, _is("closure.method", "denuit-goderniaux"), smoothed, _REPLACES_OLD_AGES
    early = Condition("closure.cut", lambda cut: cut == "search" or cut <= 100, "closure.cut up to 100", usual=True)
    yield keys("old_age_tolerance"), *modelled, _REPLACES_OLD_AGES, _is("closure.method", "kannisto"), early
    yield keys("regional regional_last_age extrapolate"), *modelled, _WITH_REGIONS


def _of_fertility() -> Iterator[tuple[Any, ...]]:
    modelled = FERTILITY, _no("fertility.file")
    yield "fertility.age fertility.mean_age_targets", FERTILITY
    yield "fertility.order fertility.spread", *modelled, _is("fertility.model", "changes", "levels")
    yield "fertility.coverage", *modelled, _is("fertility.model", "hold")


def _of_migration() -> Iterator[tuple[Any, ...]]:
    modelled, flows = (MIGRATION, _no("migration.file")), _is("migration.source", "flows")
    reconciled = _is("migration.source", "reconciled")
    of_flows = "migration.box_cox migration.decay migration.components migration.product"
    yield "migration.source", MIGRATION
    yield "migration.unit", MIGRATION, _has("own migration", "a migration file")
    yield "migration.model", *modelled, flows
    yield "migration.model", *modelled, reconciled, _has(BOTH_FLOWS, "immigration.csv and emigration.csv")
    yield "migration.adjust", *modelled, reconciled
    yield "migration.long_years migration.persistence", *modelled, _is("migration.model", "reverting")
    yield of_flows, *modelled, _is("migration.model", "product-ratio")
    yield of_flows, *modelled, flows, _is("migration.internal", "none", "residual", "moves"), _WITH_REGIONS
    yield "migration.emigration", POPULATION
    yield "migration.internal", MIGRATION, _WITH_REGIONS
    yield "migration.regional_persistence", POPULATION, _WITH_REGIONS, _is("migration.internal", "accounts")
    by_moves, from_accounts = _is("migration.internal", "moves"), _is("migration.source", "reconciled", "accounts")
    yield "migration.regional_persistence", *modelled, _WITH_REGIONS, by_moves, from_accounts
    yield "migration.first_year", *modelled
    yield "migration.first_year", POPULATION, _WITH_REGIONS, by_moves


_REPLACES_OLD_AGES = _is("mortality.old_ages", "closure")._replace(usual=True)
_NO_CUT_OFF = Condition("closure.method", lambda name: name != "cut-off", "a closure other than cut-off", usual=True)
_WITH_REGIONS = _has(REGIONS, "regions below the nation")
_WITH_PATHS = _has("paths.simulations", "paths.simulations above 0", 1000)


def readers_of(key: str) -> list[Reader]:
    """Returns the ways in which a setting can be read, or none if every run reads it."""
    for name in (key, key.partition(".")[0]):
        if found := [Reader(place, tuple(rest)) for keys, place, *rest in _lines() if name in keys.split()]:
            return found
    return []


def described(readers: Iterable[Reader], unmet: Collection[str] = ()) -> str:
    """Says where these read a setting. `unmet` are the keys of the conditions that a run fails."""
    ways: dict[str, dict[str, None]] = {}
    for place, conditions in readers:
        text = " and ".join(each.text for each in conditions if not each.usual or each.key in unmet)
        ways.setdefault(place, {})[text] = None
    return "; or ".join(
        f"in {place}" if "" in texts else f"in {place} with {', or with '.join(texts)}" for place, texts in ways.items()
    )
