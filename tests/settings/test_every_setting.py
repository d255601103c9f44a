"""Each setting is changed in turn, and the run then gives other figures or is refused.

The settings are found from their model, so a new one fails here until it has a value in changes.py or a case below.
"""

import re
from functools import partial, reduce
from typing import NamedTuple

import pandas as pd
import pytest
from pydantic import BaseModel

import pyrlt
from pyrlt import InputError, Settings
from pyrlt.settings.readers import readers_of
from pyrlt.tables.suppression import FLAWS
from tests.r_helpers import contents, wrapped
from tests.settings.changes import CHANGES, backtest, data, frames, from_rates, project, rates, tables
from tests.tables.villages import villages

KEYS = [
    key
    for name, group in Settings()
    for key in ([f"{name}.{inner}" for inner, _ in group] if isinstance(group, BaseModel) else [name])
]


class Trial(NamedTuple):
    """A run, and the keys or sections that are changed in it. Each must act, unless it is listed."""

    run: object
    settings: dict
    changed: str
    refused: str = ""
    idle: str = ""  # read, but this run gives it nothing to decide; it acts in another


def named(names):
    """The keys that these keys, sections and patterns such as closure.smooth_* stand for."""
    patterns = [name.replace("*", r"\w*") + r"(\.\w+)?" for name in names.split()]
    return [key for key in CHANGES if any(re.fullmatch(pattern, key) for pattern in patterns)]


MORTALITY, FERTILITY, MIGRATION = ({"projection.only": name} for name in ("mortality", "fertility", "migration"))
INE, REGIONS = {"preset": "ine"}, {"projection.level": 2}
SEARCH, SMOOTH = "closure.search_* closure.min_deaths closure.periods", "closure.smooth_*"
OF_CONVERGENT = "mortality.trend_years mortality.persistence mortality.long_run"
OF_LEE_CARTER = "mortality.method mortality.refit_k mortality.forecast"
OF_ITS_AGES = "mortality.bx_penalty mortality.age_pattern"
OF_REGIONS = "mortality.region* mortality.extrapolate"
OF_FLOWS = "migration.box_cox migration.decay migration.components migration.product"
OF_REVERTING = "migration.long_years migration.persistence"
OF_PEOPLE = "migration.emigration migration.timing migration.infants_at_risk migration.internal migration.region*"
OF_MODELS = f"{OF_CONVERGENT} {OF_LEE_CARTER} {OF_ITS_AGES} mortality.jump_off* mortality.min_deaths mortality.coverage"
OF_KINDS = "annuities.frequency annuities.timing annuities.deferment annuities.term annuities.taper"
OF_EVERY_MODEL = "mortality.drift_years mortality.conversion mortality.old_ages"
OF_LINKS = "mortality.link mortality.exposure"
GRADUATIONS = "lgm brass topals whittaker heligman_pollard"
NO_OWN_A0 = {"crude.min_infant_deaths": 1e5}

QUICK = {
    "international": Trial(
        tables,
        {},
        f"tables methods crude {GRADUATIONS} closure central census intervals provisional",
        f"{GRADUATIONS} {SMOOTH} closure.open_age central census intervals.z intervals.open_* "
        "provisional.year provisional.missing tables.period_step",
        "crude.default_a0 closure.search_from closure.periods",
    ),
    "convergent": Trial(
        project,
        MORTALITY,
        f"{OF_MODELS} {OF_EVERY_MODEL} {OF_LINKS} mortality.model mortality.bootstrap mortality.closure_penalty "
        f"{OF_REGIONS}",
        f"{OF_LEE_CARTER} {OF_ITS_AGES} {OF_LINKS} mortality.bootstrap mortality.closure_penalty {OF_REGIONS}",
    ),
    "hold": Trial(
        project,
        FERTILITY,
        "fertility provisional projection.boys projection.age_groups scenarios paths annuities",
        "fertility.order fertility.spread fertility.region_targets provisional projection.boys projection.age_groups "
        "scenarios paths annuities fertility.mothers",
    ),
    "reverting": Trial(project, MIGRATION, "migration", f"{OF_FLOWS} {OF_PEOPLE} migration.boys_from_girls"),
}
SLOW = {
    "ine": Trial(tables, INE, "closure", f"{SEARCH} closure.smooth_ages closure.open_age"),
    "ine-2013": Trial(
        tables, {"preset": "ine-2013"}, "closure", f"{SEARCH} closure.smooth_from closure.smooth_to closure.open_age"
    ),
    "searched cut": Trial(
        tables,
        {"preset": "ine-2013-literal"},
        "closure.fit_* closure.search_to closure.min_deaths",
        "closure.fit_from closure.min_deaths",
    ),
    "earlier cut": Trial(tables, {"closure.min_deaths": 1e5}, "closure.search_from closure.periods"),
    "fixed cut": Trial(tables, {"closure.cut": 88}, f"closure.fit_* {SEARCH}", SEARCH),
    "ons": Trial(
        tables,
        {"preset": "ons"},
        f"crude closure.omega closure.fit_* closure.cut closure.open_age closure.sexes {SEARCH} central intervals",
        f"crude closure.omega closure.fit_* closure.cut closure.sexes {SEARCH} intervals.method",
    ),
    "hmd": Trial(
        tables,
        {"preset": "hmd", "closure.min_deaths": 500},
        f"closure.omega closure.fit_* {SEARCH} {SMOOTH} central.ages central.conversion",
        f"closure.fit_to {SMOOTH} central.ages",
    ),
    "several periods": Trial(tables, {"tables.period_count": 2}, "tables.period_step"),
    "horizon": Trial(project, FERTILITY | {"projection.to": None, "projection.horizon": 1}, "projection.horizon"),
    "no own a0": Trial(tables, NO_OWN_A0, "crude.default_a0"),
    "lexis a0": Trial(tables, {"tables.basis": "central", "central.a0": "lexis", **NO_OWN_A0}, "crude.default_a0"),
    "lgm": Trial(
        tables,
        {"tables.method": "lgm", "tables.sexes": "female"},
        "lgm brass topals methods.levels",
        "brass topals methods.levels",
    ),
    "pinned": Trial(tables, {"tables.method": "lgm", "lgm.order": (1, 4)}, "lgm.criterion", "lgm.criterion"),
    "brass": Trial(
        tables,
        {"methods.levels.2": "brass", "tables.regions": "X1", "lgm.order": (1, 4)},
        "lgm.order brass topals",
        "brass.age_terms topals",
    ),
    "logit-qx": Trial(
        tables,
        {"methods.levels.2": "brass", "tables.regions": "X1", "lgm.order": (1, 4), "brass.variant": "logit-qx"},
        "brass.age_terms",
    ),
    "topals": Trial(tables, {"methods.levels.2": "topals", "tables.regions": "X1"}, "lgm brass topals", "lgm brass"),
    "whittaker": Trial(
        tables, {"tables.method": "whittaker", "tables.sexes": "male"}, "whittaker", "whittaker.weights"
    ),
    "least squares": Trial(
        tables,
        {"tables.method": "whittaker", "tables.sexes": "male", "whittaker.fit": "least-squares"},
        "whittaker.weights",
    ),
    "heligman-pollard": Trial(
        tables, {"tables.method": "heligman-pollard", "tables.sexes": "male"}, "heligman_pollard"
    ),
    "census": Trial(
        tables,
        {"tables.method": "king-karup", "tables.sexes": "total"},
        "tables.basis crude closure central census",
        "tables.basis crude closure central",
    ),
    "given z": Trial(tables, {"preset": "ons", "intervals.z": 2}, "intervals.level", "intervals.level"),
    "no intervals": Trial(
        tables, {"intervals.enabled": False}, "intervals.level intervals.method", "intervals.level intervals.method"
    ),
    "provisional": Trial(tables, {"provisional.share": 0.8}, "provisional"),
    "rates": Trial(
        from_rates,
        {},
        "rates given tables.radix tables.*_decimals closure central census.sex_ratio",
        "rates.keep closure central.person_years central.ages central.q0 central.unknown_age",
    ),
    "annuities of rates": Trial(
        from_rates, {"annuities.ages": 65}, "annuities", "annuities.cohorts annuities.all_regions"
    ),
    "extended rates": Trial(
        from_rates, {"rates.close": True}, "rates.keep closure.method closure.omega closure.fit_to", "closure.fit_to"
    ),
    "closed rates": Trial(
        from_rates,
        {"rates.close": True, "rates.keep": False},
        f"closure.fit_* closure.cut {SEARCH} {SMOOTH}",
        f"{SEARCH} closure.smooth_ages",
    ),
    "mortality": Trial(
        project,
        MORTALITY,
        "mortality.data mortality.*_year mortality.leave_out mortality.ages mortality.omega mortality.targets "
        "mortality.sexes "
        "mortality.old_age_tolerance crude closure.omega closure.fit_* closure.cut closure.sexes closure.regions "
        "projection.to projection.base_year projection.only projection.level projection.boys provisional.share "
        "paths annuities",
        "crude.min_infant_deaths closure.omega closure.sexes closure.regions paths.seed annuities.interest "
        f"annuities.cohorts annuities.all_regions {OF_KINDS}",
    ),
    "lee-carter": Trial(
        project,
        MORTALITY | INE,
        f"{OF_MODELS} mortality.closure_penalty mortality.old_age_tolerance closure.cut {SEARCH} {SMOOTH}",
        f"{OF_CONVERGENT} mortality.refit_k mortality.old_age_tolerance {SEARCH} {SMOOTH}",
    ),
    "svd": Trial(
        project,
        MORTALITY | INE | {"mortality.method": "svd", "mortality.jump_off": "fitted"},
        "mortality.refit_k mortality.jump_off_penalty",
        "mortality.jump_off_penalty",
    ),
    "cbd": Trial(
        project,
        MORTALITY | {"mortality.model": "cbd", "mortality.jump_off": "observed"},
        OF_MODELS,
        f"{OF_CONVERGENT} {OF_LEE_CARTER}",
    ),
    "apc": Trial(
        project,
        MORTALITY | {"mortality.model": "apc", "mortality.first_year": 2018, "mortality.jump_off": "fitted"},
        OF_MODELS,
        f"{OF_CONVERGENT} {OF_LEE_CARTER} {OF_ITS_AGES} mortality.jump_off_penalty mortality.min_deaths",
    ),
    "textbook": Trial(
        project,
        MORTALITY | {"preset": "textbook", "mortality.link": "logit", "mortality.ages": (0, 95)},
        f"{OF_EVERY_MODEL} {OF_LINKS} mortality.old_age_tolerance closure.cut closure.fit_from {SEARCH}",
        f"mortality.old_age_tolerance closure.cut {SEARCH}",
    ),
    "regions": Trial(project, MORTALITY | INE | REGIONS, f"{OF_REGIONS} projection.regions"),
    "paths of k": Trial(project, MORTALITY | INE | {"paths.simulations": 40}, "mortality.deviations"),
    "paths": Trial(project, MORTALITY | {"paths.simulations": 40}, "paths.seed mortality.bootstrap"),
    "annuities": Trial(project, MORTALITY | REGIONS | {"annuities.ages": 95}, "annuities"),
    "var": Trial(
        project,
        FERTILITY | INE,
        "fertility.damping fertility.spread fertility.coverage fertility.min_births",
        "fertility.coverage",
    ),
    "longer var": Trial(partial(project, since=2002), FERTILITY | INE | {"fertility.order": 1}, "fertility.order"),
    "regional fertility": Trial(project, FERTILITY | REGIONS, "fertility.region_targets"),
    "product-ratio": Trial(
        project,
        MIGRATION | INE | {"migration.first_year": 2018},
        f"{OF_FLOWS} {OF_REVERTING} migration.adjust migration.z migration.widening_years",
        f"{OF_REVERTING} migration.adjust",
    ),
    "accounts": Trial(
        project,
        MIGRATION | {"migration.source": "accounts"},
        "migration.model migration.adjust",
        "migration.model migration.adjust",
    ),
    "population": Trial(
        project,
        REGIONS,
        f"projection.scenarios projection.consistency projection.age_groups scenarios {OF_PEOPLE} "
        "projection.last_age projection.open_group fertility.mothers projection.observed_years",
    ),
    "halves": Trial(
        project,
        {"migration.timing": "halves"},
        "migration.infants_at_risk migration.boys_from_girls",
        "migration.infants_at_risk",
    ),
    "backtest": Trial(
        backtest,
        {},
        "backtest projection.to projection.base_year projection.scenarios annuities",
        "projection.to projection.base_year projection.scenarios annuities",
    ),
}
TRIALS = QUICK | SLOW


def figures(result):
    """A hash of each table that a result would write. Notes are no figures."""
    return {name: pd.util.hash_pandas_object(result._frames[name]).sum() for name in result._frames}


def another_value(key, settings):
    own = reduce(getattr, key.split("."), settings)
    return next(value for value in CHANGES[key] if value != own)


@pytest.mark.parametrize("name", [*QUICK, *(pytest.param(name, marks=pytest.mark.slow) for name in SLOW)])
def test_a_changed_setting_acts_or_is_refused(name):
    run, settings, changed, refused, idle = TRIALS[name]
    first, found = run(settings), {}
    before = figures(first)
    for key in named(changed):
        try:
            found[key] = (
                "acts" if figures(run(settings | {key: another_value(key, first.settings)})) != before else "idle"
            )
        except InputError as error:
            assert str(error).startswith("In the settings given") and key.partition(".")[0] in str(error), error
            found[key] = "refused"
    expected = dict.fromkeys(found, "acts") | dict.fromkeys(named(refused), "refused")
    assert found == expected | dict.fromkeys(named(idle), "idle")


@pytest.mark.parametrize(
    ("run", "foreign"),
    [
        (tables, "rates given projection scenarios mortality fertility migration paths annuities backtest"),
        (project, "tables methods lgm brass topals central census intervals rates given backtest"),
        (from_rates, "methods crude lgm intervals provisional projection mortality tables.regions census.penalty"),
    ],
    ids=["tables", "project", "from-rates"],
)
def test_a_setting_of_another_command_is_refused(run, foreign):
    usual = run({"projection.only": "fertility"} if run is project else {}).settings
    for key in named(foreign):
        with pytest.raises(InputError, match=f"^In the settings given: {key.partition('.')[0]}"):
            run({key: another_value(key, usual)})


# The other settings need an input or an engine of their own. Each case gives what a user would see of a run.


def of_edited_file(name, old, new, encoding="utf-8", **settings):
    def see(folder, changed):
        for table in ("regions", "deaths", "population"):
            rows = frames()[table]
            when = rows.filter(["year", "date"]).astype(str).sum(axis=1).astype(str)
            text = rows[when >= "2022" if table != "regions" else slice(None)].to_csv(index=False, sep=";")
            edited = re.sub(old, new, text, flags=re.MULTILINE) if table == name else text
            (folder / f"{table}.csv").write_text(edited, encoding=encoding)
        try:
            result = pyrlt.life_tables(folder, region="X", engine="python", settings=settings | changed)
        except InputError as error:
            assert not str(error).startswith("In the settings"), error
            return "refused"
        return figures(result), result.life_expectancy["name"].tolist()

    return see


SUPPRESSION = {"person_years": 5000, "deaths": 200} | dict.fromkeys(FLAWS, True)


def of_flawed_counts(_, changed):
    return pyrlt.life_tables(villages(), 2020, preset="chiang", engine="python", settings=changed).refused.to_csv()


def of_groups(folder, changed):
    data = {name: frames()[name].assign(education="any") for name in ("regions", "deaths", "population")}
    return list(pyrlt.life_tables(data, region="X", engine="python", settings=changed).life_expectancy)


def of_documents(folder, changed):
    written = contents(tables(changed).write(folder))
    return sorted(written), re.findall(rb'<html lang="(\w+)', written.get("report.html", b""))


def of_workbook(folder, changed):
    tables({"publish.xlsx": True, "publish.report": False} | changed).write(folder)
    return list(pd.read_excel(next(folder.glob("*.xlsx")), sheet_name=None, engine="calamine"))


def of_sheets(folder, changed):
    with pd.ExcelWriter(folder / "rates.xlsx") as book:
        for sex, rows in rates().groupby("sex"):
            rows.to_excel(book, sheet_name=f"only {sex}", index=False)
    return figures(pyrlt.from_rates(folder / "rates.xlsx", engine="python", settings=changed))


def of_validation(_, changed):
    old = pd.DataFrame({"e0": [round(tables({}).life_expectancy["e0"].item() + 0.05, 3)]})
    options = {"region": "X", "sex": "male", "engine": "python"}
    return pyrlt.validate(data(), against=old, settings=changed, **options).passed


def of_old_projection(frame):
    def see(_, changed):
        settings = {"projection.level": 0, "annuities.ages": 65, "paths.simulations": 0}
        old = getattr(pyrlt.project(data(), 2025, settings=settings, engine="python"), frame)
        return pyrlt.validate(data(), to=2025, against=old, settings=settings | changed, engine="python").passed

    return see


def of_own_file(component):
    def see(folder, changed):
        only = {"projection.only": component}
        other = project(only | {f"{component}.targets": CHANGES[f"{component}.targets"][0]}).write(folder)
        return figures(project(only | {key: str(other / name) for key, name in changed.items()}))

    return see


def of_own_table(folder, changed):
    (folder / "people.csv").write_text("year,count\n2025,3000000\n")
    files = {key: str(folder / name) for key, name in changed.items()}
    return figures(project({"projection.scenarios": "central"} | files))


def of_own_frame(component, **columns):
    def see(_, changed):
        rows = pd.concat(pd.DataFrame({"sex": sex, **columns}) for sex in ("male", "female"))
        given = {"projection.only": component, "projection.level": 0, "paths.simulations": 0} | changed
        return figures(pyrlt.project(frames(2010) | {component: rows}, 2025, engine="python", settings=given))

    return see


def of_own_method(kind, run, choice, result):
    def see(folder, changed):
        arguments = "q, age, omega" if kind == "closure" else "q" if kind == "graduation" else "age, future_year"
        text = f"import numpy as np\ndef own_{kind}({arguments}, factor=1):\n    return {result}\n"
        (folder / f"own_{kind}.py").write_text(text)
        options = {"region": "X", "engine": "python", "py_dir": folder}
        return figures(run(data(), settings=choice | changed, **options))

    return {"factor": 0.99}, see


def of_faulty_r(after):
    def see(folder, changed):
        options = {"region": "X", "sex": "male", "r_dir": wrapped(folder, "life_table", after=after)}
        try:
            return pyrlt.life_tables(data(), settings={"intervals.enabled": False} | changed, **options).verdict
        except (pyrlt.MismatchError, pyrlt.REngineError) as error:
            return type(error)

    return see


def of_both_engines(_, changed):
    settings = (
        MORTALITY
        | INE
        | {"paths.simulations": 2, "mortality.first_year": 2018, "projection.level": 0, "annuities.ages": []}
    )
    try:
        return pyrlt.project(data(), 2025, engine="both", settings=settings | changed).crosscheck.to_csv()
    except pyrlt.REngineError as error:  # the package need not be installed
        return str(error)


WRONG_EX = of_faulty_r("result$ex <- result$ex * 1.0001")
DOUBLED = of_edited_file("deaths", r"^(X1;male;2023;.*)$", r"\g<1>0")
ACCEPTED = {"quantities": "e0", "ages": "0", "max_effect_on_e0": 0.1, "reason": "Late deaths", "approver": "The board"}
CASES = {
    "preset": ("ine", lambda _, changed: figures(tables(changed))),
    "strict": (True, of_edited_file("deaths", "^$", "")),
    "accept": (list(pyrlt.notes.COMPLETION_RULES), of_edited_file("deaths", "^$", "", strict=True)),
    "screening.accept": (list(pyrlt.notes.SCREENED), DOUBLED),
    "input.decimal": ("comma", of_edited_file("population", r"^(X1;male;2023-01-01;50;\d)(\d{3})$", r"\1.\2")),
    "input.encoding": ("cp850", of_edited_file("regions", "Exampleland", "Exémplo", "cp850")),
    "input.population_date": ("01-01", of_edited_file("population", "-01-01", "")),
    "input.m_means": (
        "male",
        of_edited_file("deaths", r"^.*;female;.*\n|;male;", lambda m: ";M;" * (m[0] == ";male;")),
    ),
    "input.ages_from_dates": (
        True,
        of_edited_file("population", r"^(.*);1;(.*)\n(.*;[234];.*\n){3}", r"\1;01-Apr;\2\n"),
    ),
    "input.zero": (["-"], of_edited_file("deaths", r";0$", ";-")),
    "input.check_totals": (False, of_edited_file("population", r"\Z", "X1;male;2023-01-01;total;5\n")),
    "tables.by": ("education", of_groups),
    **{f"suppression.{name}": (value, of_flawed_counts) for name, value in SUPPRESSION.items()},
    "tables.outputs": ("abridged", of_documents),
    "projection.outputs": ("indicators", lambda folder, changed: sorted(contents(project(changed).write(folder)))),
    "exports": ({"own": {"file": "e0.csv", "table": "life_expectancy", "columns": [{"figure": "e0"}]}}, of_documents),
    "format": ("parquet", of_documents),
    "publish.xlsx": (True, of_documents),
    "publish.report": (False, of_documents),
    "publish.lang": ("pt", of_documents),
    "publish.levels": ({"0": {"sheets": "complete"}}, of_workbook),
    "given.sheets": ("only male", of_sheets),
    "given.population_date": ("1 January", of_old_projection("population")),
    "given.annuities": ({"cohort": {"basis": "period"}, "period": {"basis": "cohort"}}, of_old_projection("annuities")),
    "accepted_differences": ({"late deaths": ACCEPTED}, of_validation),
    **{f"projection.{name}": ("people.csv", of_own_table) for name in ("additions", "totals")},
    "own.graduation": of_own_method("graduation", pyrlt.life_tables, {"tables.method": "own"}, "factor * q"),
    "own.closure": of_own_method(
        "closure", pyrlt.life_tables, {"closure.method": "own"}, "[*q, *[factor / 2] * (omega - len(q)), 1]"
    ),
    "own.forecast": of_own_method(
        "forecast",
        partial(pyrlt.project, to=2026, only="mortality", simulations=0),
        {"mortality.model": "own"},
        "np.exp(0.09 * age - 10)[:, None] * factor ** (future_year - 2024)",
    ),
    "mortality.age": ("reached", of_own_frame("mortality", age=range(111), qx=[0.05] * 110 + [1])),
    "migration.unit": ("proportions", of_own_frame("migration", age=range(101), net=0.01)),
    **{f"{name}.file": (f"{name}.csv", of_own_file(name)) for name in ("mortality", "fertility", "migration")},
}
IN_R = {
    "engine": ("r", WRONG_EX),
    "on_mismatch": ("warn", WRONG_EX),
    "tolerances": ({"life_table": {"ex": {"rtol": 0.01}}}, WRONG_EX),
    "r.timeout": (0.5, of_faulty_r("Sys.sleep(1)")),
    "paths.checked": (1, of_both_engines),
    "mortality.package": ("demography", of_both_engines),
}


@pytest.fixture(scope="module")
def usual():
    """What each case sees when nothing is changed, since some serve several settings."""
    return {}


@pytest.mark.slow
@pytest.mark.parametrize("key", [*CASES, *(pytest.param(key, marks=pytest.mark.r) for key in IN_R)])
def test_another_setting_changes_what_the_user_gets(key, usual, tmp_path_factory):
    value, see = (CASES | IN_R)[key]
    if see not in usual:
        usual[see] = see(tmp_path_factory.mktemp("usual"), {})
    assert see(tmp_path_factory.mktemp("changed"), {key: value}) != usual[see]


def test_every_setting_is_seen_to_act():
    acting = {
        key for each in TRIALS.values() for key in {*named(each.changed)} - {*named(f"{each.refused} {each.idle}")}
    }
    assert sorted(acting | CASES.keys() | IN_R.keys()) == sorted(KEYS)


def test_the_table_of_readers_has_every_setting_that_only_some_runs_read():
    of_every_run = [key for key in KEYS if not readers_of(key)]
    sections = {
        "preset",
        "engine",
        "on_mismatch",
        "strict",
        "accept",
        "tolerances",
        "input",
        "screening",
        "r",
        "format",
    }
    assert {key.partition(".")[0] for key in of_every_run} - sections == {"closure"}
    assert [key for key in of_every_run if key.startswith("closure")] == named(
        "closure.sexes closure.regions closure.periods"
    )
