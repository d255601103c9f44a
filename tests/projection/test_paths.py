"""Convergent mortality and simulated paths, from the data to the intervals."""

import itertools
import resource
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import pyrlt
from pyrlt.cli.terminal import show_verdict
from pyrlt.engines.runner import Runner
from pyrlt.labelled import labelled, sums_along
from pyrlt.methods.population import population_indicators
from pyrlt.projection import intervals, path_population, paths, variability
from tests.projection import by_hand
from tests.projection.countries import REGIONS, noted, pick, project, since, without
from tests.r_helpers import wrapped

SEXES = ("male", "female")
TO, COUNT, SEED = 2027, 5, 7
OBSERVED, YEARS = range(2016, 2025), range(2025, TO + 1)
MORTALITY = {"mortality.model": "convergent", "mortality.data": "annual"}
PATHS = {"paths.simulations": COUNT, "paths.seed": SEED}
POPULATION = {"projection.scenarios": ["central"], "projection.age_groups": {"pupils": "6-17", "oldest": "85+"}}
SETTINGS = {"preset": "ine", "fertility.first_year": 2024} | MORTALITY | PATHS | POPULATION
KEYS = ["region", "sex", "year", "indicator"]


def simulated(data, settings=None, to=TO, **options):
    return project(data, to, SETTINGS | (settings or {}), **options)


def every_path(result):
    return result.paths(list(result.intervals["region"].unique())).set_index(["path", *KEYS])["value"].sort_index()


def figure(result, indicator, sex="total", region="X"):
    """Path x year."""
    return pick(result.paths(region, indicator), sex=sex)["value"].to_numpy().reshape(COUNT, -1)


@pytest.fixture(scope="module")
def result(country):
    return simulated(country)


@pytest.fixture(scope="module")
def nation(_example):
    return pyrlt.load(since(_example, 2016, flows_from=2021, regions=["X"]))


@pytest.fixture(scope="module")
def alone(nation):
    return simulated(nation)


def only_vary(monkeypatch, *components):
    """Makes the draws of every other component zero, and takes chance away."""
    draws, own, require = paths._draws, path_population.normal_draws, Runner.require
    monkeypatch.setattr(paths, "_draws", lambda *a: {name: z * (name in components) for name, z in draws(*a).items()})
    monkeypatch.setattr(path_population, "normal_draws", lambda *a, **sizes: 0 * own(*a, **sizes))

    def still(run, name, *args, **inputs):
        if name == "simulate_components":
            inputs |= dict.fromkeys(("births", "deaths"), 1e18)
        if name == "simulate_migration":  # a shock of 0 over 0 would be none at all
            inputs["draws"] = inputs["draws"] + (inputs["draws"]["event"] > 0)
        return require(run, name, *args, **inputs)

    monkeypatch.setattr(Runner, "require", still)


def drawn(component):
    """Path x (horizon + 1) x past year."""
    shape = (len(YEARS) + 1, len(paths.DRAWN), 31)
    draws = np.array([np.random.RandomState([SEED, path]).standard_normal(shape) for path in range(COUNT)])
    return draws[:, :, paths.DRAWN.index(component)]


def deviations(component, past):
    """Path x year, from the values drawn from, which end in the base year."""
    shocks = drawn(component)[..., -len(past) :] @ (past - past.mean()) / np.sqrt(len(past) - 1)
    return carried(shocks[:, 1:], shocks[:, 0] / np.sqrt(len(past)), *variability.PROCESSES[component][1:])


def carried(shocks, drift, persistence, retention, deviation=0):
    found, change = [], shocks[:, 0]
    for h in range(len(YEARS)):
        change = persistence * change + np.sqrt(1 - persistence**2) * shocks[:, h] if h else change
        deviation = retention * deviation + change + drift
        found.append(deviation)
    return np.transpose(found)


def annual(data, sex):
    """Deaths and the mean population, as year x age."""
    deaths = np.array([sum(by_hand.triangles(data, "X", sex, year))[:100] for year in OBSERVED])
    people = np.array([by_hand.people(data, "X", sex, year)[:100] for year in range(2016, 2026)])
    return deaths, (people[1:] + people[:-1]) / 2


def mortality_changes(data, sex):
    """The changes of the index, less the part of chance."""
    deaths, exposure = annual(data, sex)
    alive = np.cumprod(1 - by_hand.quotients(deaths / exposure), axis=1)
    expectancy, lost = 0.5 + alive[:, :-1].sum(axis=1) + alive[:, -1] / 2, -alive[-1] @ np.log(alive[-1])
    changes, ahead = -np.diff(expectancy) / lost, alive[:, ::-1].cumsum(axis=1)[:, ::-1]
    variance = (ahead**2 * deaths / exposure**2).sum(axis=1) / lost**2
    chance, prior, observed = (variance[1:] + variance[:-1]).mean(), 0.02**2, changes.var(ddof=1)
    weight = prior**2 / (prior**2 + 3 * chance**2 / len(changes))
    return changes * min(np.sqrt((weight * max(observed - chance, 0) + (1 - weight) * prior) / observed), 1)


def accounts(data, region, years=OBSERVED):
    """Net migrants as year x sex x age reached, and their sum per head."""
    net, people = np.zeros((len(years), 2, 101)), np.zeros(len(years))
    for y, s in np.ndindex(len(years), 2):
        year, sex = years[y], SEXES[s]
        start, end = (by_hand.people(data, region, sex, date) for date in (year, year + 1))
        lower, upper = by_hand.triangles(data, region, sex, year)
        born = pick(data["births"], region=region, sex=sex, year=year)["births"].sum()
        net[y, s] = (end + lower - np.append(born, (start - upper)[:-1])) * np.clip((90 - np.arange(101)) / 15, 0, 1)
        people[y] += start.sum()
    return net, net.sum(axis=(1, 2)) / people


def base(data, region):
    return np.array([by_hand.people(data, region, sex, 2025) for sex in SEXES])


@pytest.mark.parametrize(
    "settings", [{"preset": "forecast"}, {"projection.consistency": "bottom-up", "migration.internal": "residual"}]
)
def test_with_no_variability_every_path_is_the_central_scenario(country, monkeypatch, settings):
    only_vary(monkeypatch)
    still = simulated(country, settings)
    totals = still.indicators.drop(columns=["scenario", "e0", "e0_male", "e0_female"]).assign(sex="total")
    events = still.components.eval("net_migration = immigrants - emigrants + internal").eval("population = end")
    lives = pick(still.life_expectancy, hypothesis="central")
    frames = (totals, events[[*KEYS[:3], "population", "deaths", "net_migration"]], lives[[*KEYS[:3], "e0", "e65"]])
    central = pd.concat([frame.melt(KEYS[:3], var_name="indicator") for frame in frames]).set_index(KEYS)["value"]
    for number in (1, COUNT):
        assert_allclose(every_path(still)[number][central.index], central, rtol=1e-10, atol=1e-7)
    assert_allclose(still.intervals.set_index(KEYS)["median"][central.index], central, rtol=1e-10, atol=1e-7)


@pytest.mark.parametrize("sex", SEXES)
def test_convergent_mortality_starts_from_the_last_year_and_follows_its_trends(country, recent, sex):
    result = project(country, TO, MORTALITY, only="mortality", region="X")
    (deaths, exposure), fit, time = annual(recent, sex), pick(result.convergent, sex=sex), np.arange(-8, 1)
    long = -np.interp(range(100), *zip(*result.settings.mortality.long_run, strict=True))
    slope = fit["slope"].to_numpy()
    expected = exposure * np.exp(np.outer(time, slope))
    expected *= deaths.sum(axis=0) / expected.sum(axis=0)
    fitted = np.isfinite(slope)
    assert fitted[40:].all()
    assert_allclose(time @ expected[:, fitted], time @ deaths[:, fitted], rtol=1e-6)
    information = np.nan_to_num(time**2 @ expected - (time @ expected) ** 2 / expected.sum(axis=0))
    weight = information + 2500
    gap = by_hand.spline(np.nan_to_num(slope - long) * information / weight, 100, weight / weight.mean())
    trend = np.minimum(long + gap, 0)
    assert_allclose(fit["trend"], trend, atol=1e-8)
    near = np.maximum(1 - np.abs(np.subtract.outer(range(100), range(100))) / 15, 0)
    total, lived = deaths.sum(axis=0), (exposure * np.exp(np.outer(time, trend))).sum(axis=0)
    rate = (total + 0.5) / (lived + 0.5 * (near @ lived) / (near @ total + 0.5))
    for around in (near, np.eye(100)):
        rate = rate * (around @ deaths[-1] + 400) / (around @ (rate * exposure[-1]) + 400)
    start = by_hand.spline(np.log(rate[1:]), 2, ((total + 0.5) / (total + 100.5))[1:])
    assert_allclose(fit["log_m"][1:], start, atol=1e-6)
    phi, kept = result.settings.mortality.persistence, 0.97
    sd = mortality_changes(recent, sex).std(ddof=1) * np.sqrt(1 + kept**2 + (1 + kept) ** 2 / 8)
    log_m = fit["log_m"].to_numpy() + 2 * long + (trend - long) * (phi + phi**2)
    for hypothesis, side in (("pessimistic", 1), ("central", 0), ("optimistic", -1)):
        q = pick(result.mortality, year=2026, hypothesis=hypothesis, region="X", sex=sex)["qx"][:50]
        assert_allclose(q, by_hand.quotients(np.exp(log_m + side * 1.959963984540 * sd))[:50], rtol=1e-6)


@pytest.mark.parametrize("sex", SEXES)
def test_each_sex_has_its_own_deviation_of_mortality_in_every_region(result, recent, sex):
    moved = deviations("mortality", mortality_changes(recent, sex))
    for region in ("X", "X2"):
        table = pick(result.mortality, year=TO, hypothesis="central", region=region, sex=sex)
        q = [1 - (1 - table["qx"].to_numpy()) ** np.exp(s) for s in moved[:, -1]]
        for indicator, age in (("e0", 0), ("e65", 65)):
            expected = [by_hand.expectancy(each, table["ax"].iloc[0], age) for each in q]
            assert_allclose(figure(result, indicator, sex, region)[:, -1], expected, rtol=1e-9)


def test_fertility_moves_as_the_nations_has(nation, recent, monkeypatch):
    only_vary(monkeypatch, "fertility")
    result, tfr, totals = simulated(nation), [], []
    for year in OBSERVED:
        rows = pick(recent["births_by_age"], region="X", year=year)
        births = np.bincount(rows["age"].astype(int).clip(14, 50), rows["births"].to_numpy(float), 51)[14:]
        women = sum(by_hand.people(recent, "X", "female", date)[14:51] for date in (year, year + 1)) / 2
        tfr.append((births / women).sum())
        totals.append(births.sum())
    chance = np.mean(1 / np.array(totals[1:]) + 1 / np.array(totals[:-1]))
    sd, z = np.sqrt((7 * max(np.diff(np.log(tfr)).var(ddof=1) - chance, 0) + 5 * 0.03**2) / 12), drawn("fertility")
    moved = carried(sd * z[:, 1:, 0], sd * z[:, 0, 1] / 13**0.5, 0.7, 0.93, z[:, 0, 0] / np.sqrt(totals[-1] + 50))
    assert_allclose(figure(result, "tfr"), result.indicators["tfr"].to_numpy() * np.exp(moved))


def test_migration_moves_as_the_nations_accounts_have(result, recent):
    (net, per_head), z = accounts(recent, "X"), drawn("migration")
    shocks = np.sqrt(1 - 0.85**2) * z[:, 1:, 0] / np.sqrt((z[:, 1:, 1:5] ** 2).sum(axis=2) / 2)
    sd = np.sqrt((8 * per_head.var(ddof=1) + 30 * 0.005**2) / 38)
    people = pick(result.components, region="X").groupby("year")["start"].sum().to_numpy()
    migrants = sd * (0.3 * z[:, :1, 0] + carried(shocks, 0, 0, 0.85)) * people
    for s, sex in enumerate(SEXES):
        central = pick(result.components, region="X", sex=sex).eval("immigrants - emigrants").to_numpy()
        share = np.abs(net[:, s]).sum() / np.abs(net).sum()
        assert_allclose(figure(result, "net_migration", sex), central + migrants * share)


def test_a_paths_migrants_are_like_those_of_the_last_ten_years(_example):
    data = since(_example, 2005, flows_from=2021, regions=["X"])
    result, sizes = simulated(data, to=2025), np.abs(accounts(data, "X", range(2005, 2025))[0])
    last, first = (ten[:, 0].sum() / ten.sum() for ten in (sizes[10:], sizes[:10]))
    assert abs(last - first) > 1e-3
    central = result.components.eval("immigrants - emigrants").to_numpy()
    men, women = (figure(result, "net_migration", sex) - net for sex, net in zip(SEXES, central, strict=True))
    assert_allclose(men / (men + women), last)


def test_both_sexes_together_have_the_given_share_of_boys(nation):
    result = project(nation, TO, MORTALITY | PATHS | {"projection.boys": 0.3}, only="mortality")
    tables = pick(result.mortality, hypothesis="optimistic", year=TO)
    alive = {sex: by_hand.survivors(pick(tables, sex=sex)["qx"].to_numpy()) for sex in (*SEXES, "total")}
    assert_allclose(alive["total"], 0.3 * alive["male"] + 0.7 * alive["female"])
    e0 = result.life_expectancy.pivot(index=["hypothesis", "year"], columns="sex", values="e0")
    assert_allclose(e0["total"], 0.3 * e0["male"] + 0.7 * e0["female"])
    assert_allclose(figure(result, "e0"), 0.3 * figure(result, "e0", "male") + 0.7 * figure(result, "e0", "female"))


def test_a_small_region_s_births_and_deaths_vary_by_chance(_example):
    data = since(_example, 2018, flows_from=2022)
    options = {"preset": "forecast", "simulations": 200, "settings": {"projection.level": 3}}
    people = data["population"].query("date == '2025-01-01'").groupby("region")["population"].sum()
    found = project(data, 2025, region=people.idxmin(), **options)
    for events in ("births", "deaths"):
        counts = pick(found.paths(people.idxmin(), events), sex="total")["value"]
        assert counts.mean() == pytest.approx(pick(found.indicators, scenario="central")[events].item(), rel=0.1)
        assert 0.8 < counts.var() / counts.mean() < 1.8


def test_a_region_moves_as_its_accounts_have_differed_from_the_nations(country, recent, monkeypatch):
    only_vary(monkeypatch, "moving")
    moving = simulated(country)
    net, per_head = accounts(recent, "X")
    own = np.array([deviations("moving", accounts(recent, region)[1] - per_head)[:, 0] for region in REGIONS])
    pattern = np.abs(net).sum(axis=0) / np.abs(net).sum() * base(recent, "X").sum() / base(recent, "X")
    end = np.array([pick(moving.population, region=code, year=2025)["population"] for code in REGIONS])
    # The working ages alone, as women who move also change the births.
    working = np.tile((np.arange(101) >= 15) & (np.arange(101) < 65), 2)
    rate, end = own[..., None] * pattern.ravel()[working], end[:, working]
    moves = ((rate - (rate * end[:, None]).sum(axis=0) / end.sum(axis=0)) * end[:, None]).sum(axis=-1)
    assert np.abs(moves).min() > 0.1
    for region, people, gain in zip(REGIONS, end.sum(axis=1), moves, strict=True):
        assert_allclose(figure(moving, "working", region=region)[:, 0] - people, gain, atol=1e-6)


def test_regions_and_sexes_add_up_and_the_accounts_balance_on_every_path(result, recent):
    values = every_path(result).unstack("region")
    counts = values.query("indicator in ['population', 'births', 'deaths', 'net_migration', 'old', 'pupils']")
    assert_allclose(counts[REGIONS].sum(axis=1), counts["X"], atol=1e-6)
    for region in ("X", "X3"):
        people, births, deaths, net = (
            figure(result, name, region=region) for name in ("population", "births", "deaths", "net_migration")
        )
        assert_allclose(people, base(recent, region).sum() + (births - deaths + net).cumsum(axis=1))
        assert_allclose(people, sum(figure(result, "population", sex, region) for sex in SEXES))
        assert len(set(people[:, 0])) == COUNT


def test_the_intervals_are_quantiles_of_the_paths_if_there_are_enough(nation, result):
    enough = simulated(nation, {"paths.simulations": 40}, to=2025)
    limits, by_key = enough.intervals.set_index(KEYS).sort_index(), every_path(enough).groupby(KEYS)
    for name, level in {"median": 0.5, "lower_80": 0.1, "upper_80": 0.9, "lower_95": 0.025, "upper_95": 0.975}.items():
        assert_allclose(limits[name], by_key.quantile(level))
    assert noted(enough, "few-paths").empty
    assert result.intervals.isna().all().to_dict() == {name: "_" in name for name in result.intervals}
    assert "simulations=40 gives them all" in noted(result, "few-paths")["message"].item()


def test_a_path_depends_on_no_batch_count_horizon_or_other_region(country, result, monkeypatch):
    monkeypatch.setattr("pyrlt.projection.cohorts.CELLS_AT_ONCE", 1)
    other = simulated(country, {"paths.simulations": 3, "paths.checked": 1}, to=TO - 1, region="X2")
    found = every_path(other)
    assert found.index.levshape[:4] == (3, 1, 3, 2)
    assert_allclose(found, every_path(result)[found.index], rtol=1e-12)
    assert_allclose(other.intervals.set_index(KEYS).sort_index()["median"], found.groupby(KEYS).median())


def test_paths_that_the_free_memory_cannot_hold_are_refused_before_anything_is_fitted(country, monkeypatch):
    # Four regions and three years, with 7 counts of each sex, 2 life expectancies also of both, and 4 totals.
    size = 8 * COUNT * 4 * 3 * (2 * 7 + 3 * 2 + 4)
    monkeypatch.setattr(intervals.psutil, "virtual_memory", lambda: SimpleNamespace(available=size - 1))
    assert simulated(country, region=["X", "X1", "X2"]).intervals is not None
    monkeypatch.setattr(Runner, "attempt", None)
    with pytest.raises(pyrlt.InputError, match="5 simulated paths of 4 regions to 2027 need"):
        simulated(country)


@pytest.mark.slow
def test_paths_beyond_a_limit_on_the_process_are_refused_with_their_size(recent, tmp_path):
    for name, frame in recent.items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    options = [
        "--to",
        "2120",
        "--simulations",
        "100000",
        "--engine",
        "python",
        "--jobs",
        "1",
        "--out",
        tmp_path / "out",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "pyrlt", "project", tmp_path, *options],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (5 * 10**9,) * 2),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 2 and "need 6.1 GB of memory" in done.stderr and "Traceback" not in done.stderr


def test_mortality_alone_has_the_same_paths_and_another_seed_has_others(nation, alone):
    same, other = (
        project(nation, TO, MORTALITY | PATHS | {"paths.seed": seed}, only="mortality") for seed in (SEED, SEED + 1)
    )
    assert_frame_equal(same.paths(), alone.paths(indicator=["e0", "e65"]))
    assert (other.paths()["value"] != same.paths()["value"]).all()


def test_a_level_between_is_the_sum_of_its_regions(_example):
    deep = simulated(
        since(_example, 2018, flows_from=2022), {"projection.level": 3}, to=2025, region=["X1", "X11", "X12"]
    )
    people = every_path(deep).xs("population", level="indicator").unstack("region")
    assert_allclose(people["X11"] + people["X12"], people["X1"])


def own_files(result, folder):
    for name in ("mortality", "fertility", "migration"):
        pick(getattr(result, name), hypothesis="central").to_csv(folder / f"{name}.csv", index=False)
    files = {f"{name}.file": str(folder / f"{name}.csv") for name in ("mortality", "fertility", "migration")}
    return {"preset": "ine", "mortality.model": "convergent"} | PATHS | POPULATION | files


def test_a_runs_own_assumptions_give_the_same_paths(nation, alone, tmp_path):
    assert_frame_equal(project(nation, TO, own_files(alone, tmp_path)).paths(), alone.paths(), rtol=1e-10)


def test_with_too_few_years_each_component_varies_as_is_usual(_example, result, tmp_path):
    assert noted(result, "no-variability").empty
    short = pyrlt.load(without(since(_example, 2023, regions=["X", *REGIONS]), "births_by_age"))
    found = project(short, TO, own_files(result, tmp_path))
    assert "the usual 2% a year" in noted(found, "no-variability")["message"].item()
    for indicator, least in (("e0", 0.1), ("tfr", 0.01), ("net_migration", 1000)):
        assert figure(found, indicator)[:, 0].std() > least
    # Beyond the nation's migrants, which the regions share by their size.
    own = figure(found, "net_migration", region="X3") / figure(found, "population", region="X3")
    assert (own - figure(found, "net_migration") / figure(found, "population")).std(axis=0).min() > 0.001


def test_named_groups_and_the_median_age(result):
    people = pick(result.population, region="X1", year=TO).groupby("age")["population"].sum().to_numpy()
    row = pick(result.indicators, region="X1", year=TO).iloc[0]
    median = np.interp(people.sum() / 2, people.cumsum(), np.arange(1, 102))
    assert_allclose(row[["pupils", "oldest", "median_age"]].tolist(), [people[6:18].sum(), people[85:].sum(), median])


def test_a_ratio_that_the_routine_defines_in_another_way_is_the_one_published(nation, alone, monkeypatch):
    usual, calls = population_indicators.population_indicators, itertools.count()

    def changed(**given):  # the scenario comes first, and then the one path that is checked
        found = usual(**given)
        return found | {"ageing_index": found["ageing_index"] + (next(calls) > 1)}

    monkeypatch.setattr(population_indicators, "population_indicators", changed)
    found = figure(simulated(nation, {"paths.checked": 1}), "ageing_index")
    assert_allclose(found - figure(alone, "ageing_index"), [[0] * 3] + [[1] * 3] * 4, atol=1e-9)


def test_a_missing_value_reaches_only_the_sums_that_it_is_part_of():
    values = labelled([[1, 2, np.nan], [4, 5, 6]], sex=SEXES, region="ABC")
    found = sums_along("region", values, {"AB": "AB", "BC": "BC", "A": "A"})
    assert found.identical(labelled([[3, np.nan, 1], [9, 11, 4]], sex=SEXES, region=["AB", "BC", "A"]))


def test_asking_for_paths(result, plain, nation):
    assert list(result.paths()) == ["path", *KEYS, "value"] and set(result.paths()["region"]) == {"X"}
    chosen = result.paths(["X1", "X3"], "tfr")
    assert len(chosen) == 2 * COUNT * len(YEARS) and set(chosen["region"]) == {"X1", "X3"}
    for asked in ({"region": "X9"}, {"indicator": "tfrs"}):
        with pytest.raises(pyrlt.InputError, match="The paths have no"):
            result.paths(**asked)
    assert plain.intervals is None
    with pytest.raises(pyrlt.InputError, match="simulations=1000"):
        plain.paths()
    assert len(noted(project(nation, TO, only="migration", preset="forecast"), "no-paths")) == 1


@pytest.mark.r
@pytest.mark.slow
def test_r_repeats_some_paths_on_two_jobs_and_the_verdict_says_so(country, result, capsys):
    checked = pyrlt.project(country, TO, settings=SETTINGS | {"paths.checked": 2}, jobs=2)
    assert checked.verdict == "passed" and checked.record["paths"] == {"simulated": COUNT, "checked": 2}
    compared = pick(checked.crosscheck, routine="simulate_components")["series"].str.extract(r"path (\d+)")[0]
    assert set(compared) == {"1", "2"}
    show_verdict(checked)
    assert "R repeated 2 of the 5 simulated paths" in capsys.readouterr().out
    assert_allclose(every_path(checked), every_path(result), rtol=1e-5, atol=1e-3)


@pytest.mark.r
@pytest.mark.slow
@pytest.mark.parametrize("options", [{"engine": "r"}, {"on_mismatch": "warn"}])
def test_a_users_routine_that_differs_makes_every_path(nation, tmp_path, options):
    r_dir = wrapped(tmp_path, "simulate_life_tables", after="result$ex[] <- 50")
    settings = MORTALITY | PATHS | {"paths.checked": 2}
    found = pyrlt.project(nation, 2025, only="mortality", settings=settings, r_dir=r_dir, **options)
    assert (found.paths()["value"] == 50).all()
    assert found.record["paths"]["checked"] == (0 if "engine" in options else COUNT)


@pytest.mark.r
@pytest.mark.slow
def test_validation_compares_the_intervals_and_what_has_no_figure_is_no_mismatch(_example, alone, tmp_path):
    files = own_files(alone, tmp_path)
    pick(alone.fertility, hypothesis="central").assign(rate=0.0).to_csv(tmp_path / "fertility.csv", index=False)
    data = without(since(_example, 2024, regions=["X"]), "births_by_age")
    found = pyrlt.validate(data, to=TO, settings=files | {"mortality.leave_out": [2024], "paths.simulations": 40})
    assert found.passed, found.findings
    ends = pick(found.crosscheck, routine="end_to_end")
    assert {"population", "tfr", "e65", "median_age"} <= set(ends[ends["series"].str.contains("upper_95")]["quantity"])
