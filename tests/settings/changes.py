"""Another value for each setting, and the runs in which they are tried."""

from functools import cache

import numpy as np
import pandas as pd

import pyrlt
from pyrlt.example.simulation import example_frames

# Where a setting has two, a run takes the first that differs from its own.
CHANGES = {
    "tables.periods": ["2021-2023"],
    "tables.period_years": [2],
    "tables.period_count": [2],
    "tables.period_step": [3],
    "tables.regions": ["X2"],
    "tables.sexes": ["female"],
    "tables.method": ["lgm", "crude"],
    "tables.radix": [1000],
    "tables.basis": ["central", "cohorts"],
    "tables.q_decimals": [4],
    "tables.l_decimals": [0],
    "methods.levels": [{"0": "lgm"}],
    "methods.regions": [{"X": "lgm"}],
    "crude.min_infant_deaths": [1e6],
    "crude.default_a0": [0.2],
    "lgm.criterion": ["aic"],
    "lgm.basis": ["legendre"],
    "lgm.order": [(0, 3)],
    "lgm.orders": [{"X": (0, 2)}],
    "brass.variant": ["logit-qx", "logit-lx"],
    "brass.age_terms": [1],
    "brass.last_age": [70],
    "brass.min_deaths": [1e6],
    "topals.knots": [[0, 30, 99]],
    "topals.penalty": [500],
    "whittaker.fit": ["least-squares"],
    "whittaker.weights": ["equal"],
    "whittaker.order": [3],
    "whittaker.penalty": [10],
    "whittaker.ages": [(20, 84)],
    "heligman_pollard.latest_hump": [20],
    "closure.method": ["denuit-goderniaux", "ine"],
    "closure.omega": [105],
    "closure.fit_from": [77],
    "closure.fit_to": [93],
    "closure.cut": [91],
    "closure.search_from": [94],
    "closure.search_to": [82],
    "closure.smooth_ages": [2],
    "closure.min_deaths": [1e5],
    "closure.smooth_from": [83],
    "closure.smooth_to": [86],
    "closure.open_age": [80],
    "closure.sexes": [{"male": {"cut": 91}}],
    "closure.regions": [{"X": {"omega": 105}}],
    "closure.periods": [{"2022-2024": {"search_from": 94}, "2024": {"search_from": 94}}],
    "central.person_years": ["1-january"],
    "central.ages": ["groups", "single"],
    "central.conversion": ["exponential"],
    "central.a0": [0.25],
    "central.q0": ["births"],
    "central.unknown_age": ["leave-out"],
    "census.last_age": [79],
    "census.omega_male": [104],
    "census.omega_female": [115],
    "census.separation": [(0.9, 0.6, 0.5, 0.5, 0.5)],
    "census.penalty": [100],
    "census.sex_ratio": [1.2],
    "rates.ax": [[0.1, 0.4]],
    "rates.a0_from": ["central", "rates"],
    "rates.close": [True, False],
    "rates.keep": [False, True],
    "given.columns": [{"mx": "other"}],
    "given.labels": [{"male": "total"}],
    "given.fill": [{"region": "Y"}],
    "given.select": [{"sex": "male"}],
    "given.scale": [0.9],
    "given.recipe": [{"scale": 0.9}],
    "intervals.enabled": [False, True],
    "intervals.level": [0.8],
    "intervals.method": ["chiang", "delta"],
    "intervals.open_group": [False],
    "intervals.open_variance": ["binomial"],
    "intervals.z": [3],
    "provisional.share": [0.9],
    "provisional.year": [2023],
    "provisional.missing": ["year-end"],
    "projection.to": [2028],
    "projection.horizon": [2],
    "projection.base_year": [2022],
    "projection.only": ["fertility", "mortality"],
    "projection.level": [2, 0],
    "projection.regions": ["X2"],
    "projection.scenarios": ["low"],
    "projection.consistency": ["bottom-up"],
    "projection.boys": [0.6],
    "projection.last_age": [110],
    "projection.open_group": ["apart"],
    "projection.age_groups": [{"pupils": "6-17"}],
    "projection.observed_years": [3],
    "scenarios": [{"central": {"fertility": "optimistic"}}],
    "mortality.model": ["lee-carter", "convergent"],
    "mortality.bootstrap": [2],
    "mortality.deviations": ["model"],
    "mortality.trend_years": [5],
    "mortality.persistence": [0.2],
    "mortality.long_run": [[(0, 0.05)]],
    "mortality.data": ["three-year", "annual"],
    "mortality.first_year": [2014],
    "mortality.last_year": [2019],
    "mortality.leave_out": [[2018]],
    "mortality.ages": [(0, 92), (0, 95)],
    "mortality.sexes": ["together"],
    "mortality.link": ["logit", "log"],
    "mortality.exposure": ["central"],
    "mortality.conversion": ["exponential"],
    "mortality.drift_years": [5],
    "mortality.old_ages": ["model", "closure"],
    "mortality.method": ["svd", "poisson"],
    "mortality.refit_k": [True],
    "mortality.min_deaths": [5000],
    "mortality.age_pattern": ["common"],
    "mortality.forecast": [(1, 1, 0)],
    "mortality.coverage": [0.5],
    "mortality.jump_off": ["fitted", "observed"],
    "mortality.bx_penalty": [1000],
    "mortality.jump_off_penalty": [1000],
    "mortality.closure_penalty": [1000],
    "mortality.old_age_tolerance": [0.001],
    "mortality.omega": [(110, 112)],
    "mortality.regional": ["smooth"],
    "mortality.regional_last_age": [60],
    "mortality.extrapolate": [True],
    "mortality.targets": [{"central": {"male": {2026: 79}}}],
    "mortality.region_targets": [{"X1": {"central": {"male": {2026: 79}}}}],
    "fertility.first_year": [2016],
    "fertility.age": ["reached"],
    "fertility.mothers": ["start"],
    "fertility.min_births": [1e5],
    "fertility.model": ["hold", "changes"],
    "fertility.order": [2],
    "fertility.damping": [0.1],
    "fertility.spread": [0.5],
    "fertility.coverage": [0.5],
    "fertility.targets": [{"central": {2026: 1.9}}],
    "fertility.mean_age_targets": [{"central": {2026: 33}}],
    "fertility.region_targets": [{"X1": {"central": {2026: 1.9}}}],
    "migration.source": ["accounts", "flows"],
    "migration.adjust": ["immigration"],
    "migration.model": ["product-ratio", "reverting"],
    "migration.long_years": [5],
    "migration.persistence": [0.1],
    "migration.emigration": ["rates", "counts"],
    "migration.timing": ["end"],
    "migration.infants_at_risk": [False],
    "migration.boys_from_girls": [True],
    "migration.first_year": [2021],
    "migration.box_cox": [0.5],
    "migration.decay": [0.3],
    "migration.components": [1],
    "migration.product": ["auto"],
    "migration.z": [2],
    "migration.widening_years": [1],
    "migration.internal": ["residual"],
    "migration.regional_persistence": [0.1],
    "migration.targets": [{"central": {"net": {2026: 9000}}}],
    "migration.region_targets": [{"X1": {"central": {"net": {2026: 9000}}}}],
    "paths.simulations": [50],
    "paths.seed": [7],
    "annuities.ages": [[95], [90]],
    "annuities.interest": [[0.1]],
    "annuities.frequency": [[12]],
    "annuities.timing": [["arrears"]],
    "annuities.deferment": [[2]],
    "annuities.term": [[3]],
    "annuities.taper": [[96, 99]],
    "annuities.cohorts": [[1950]],
    "annuities.all_regions": [True],
    "backtest.base_years": [[2021]],
    "backtest.horizon": [1],
    "backtest.models": [["apc"]],
}


@cache
def frames(since=2010):
    """The made-up country, with two regions. Its sources differ a little, so that the choice of one shows."""
    made = example_frames()
    codes = ["X", "X1", "X2"]
    kept = {"regions": made.pop("regions").query("region in @codes")}
    for name, frame in made.items():
        years = frame["date"].str[:4].astype(int) if name == "population" else frame["year"]
        parts = frame[(years >= since) & frame["region"].isin(codes[1:])]
        kept[name] = parts.reset_index(drop=True)
    kept["exposure"]["exposure"] *= 1.001
    kept["immigration"]["count"] += 1
    unknown = pd.DataFrame(
        [{"region": "X1", "sex": "male", "year": y, "age": "unknown", "deaths": 9} for y in (2023, 2024)]
    )
    kept["deaths"] = pd.concat([kept["deaths"].astype({"cohort": "Int64"}), unknown], ignore_index=True)
    return kept


@cache
def data(since=2010):
    return pyrlt.load(frames(since))


def rates():
    ages = np.arange(101)
    mx = 1e-4 * np.exp(0.085 * ages) + 0.004 * (ages == 0)
    labels = [*map(str, ages[:-1]), "100+"]
    sexes = {"male": 1.2, "female": 1}
    return pd.concat(pd.DataFrame({"sex": sex, "age": labels, "mx": mx * k, "other": mx}) for sex, k in sexes.items())


def tables(settings):
    return pyrlt.life_tables(
        data(), engine="python", settings={"tables.regions": "X", "tables.sexes": "male"} | settings
    )


def from_rates(settings):
    return pyrlt.from_rates(rates(), engine="python", settings=settings)


_SMALLEST = {"projection.level": 0, "paths.simulations": 0, "annuities.ages": []}


def project(settings, since=2010):
    return pyrlt.project(data(since), engine="python", settings={"projection.to": 2027} | _SMALLEST | settings)


def backtest(settings):
    first = {"backtest.base_years": 2022, "projection.only": "mortality"}
    return pyrlt.backtest(data(), engine="python", settings=first | _SMALLEST | settings)
