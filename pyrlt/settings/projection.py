"""The settings of projections."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pyrlt.methods.indicators import INDICATORS
from pyrlt.settings.outputs import ProjectionOutputs
from pyrlt.settings.section import RegionCodes, Section, as_list

HYPOTHESES = ("pessimistic", "central", "optimistic")  # those that every model gives
CONSTANT, NO_MIGRATION = "constant", "none"
Model = Literal["lee-carter", "convergent", "cbd", "apc", "m7", "plat", "renshaw-haberman", "li-lee", "own"]
Year = Annotated[int, Field(ge=1500, le=2500)]
ASSUMPTIONS = "A file in the layout of {0}.csv, in place of the model. Default: the data's table {0}, if any."
TAKEN_NAMES = {"scenario", "region", "year", "provisional", *INDICATORS}


def _range(given: Any) -> tuple[int, int | str]:
    text = "-".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
    match = re.fullmatch(r"\[?([0-9]+)[-,\N{EN DASH}]([0-9]+)(\+?)\]?", text.replace(" ", ""))
    if not match or int(match[1]) > int(match[2]) - 3:
        raise ValueError('give [first, last], at least three years apart, such as [60, 100] or [0, "100+"]')
    return int(match[1]), f"{int(match[2])}+" if match[3] else int(match[2])


def _forecast(value: Any) -> Any:
    if value in ("random-walk", "auto"):
        return value
    if isinstance(value, list | tuple) and len(value) == 3 and all(isinstance(part, int) for part in value):
        p, d, q = value
        if d == 1 and min(p, q) >= 0 and p + q <= 2:
            return value
    raise ValueError('use "random-walk", "auto", or [p, 1, q] with p + q at most 2')


def _penalty(value: Any) -> Any:
    if value != "gcv" and not (isinstance(value, int | float) and 0 <= value <= 1e6):
        raise ValueError('use a number from 0 to 1e6, or "gcv"')
    return value


def _by_age(pairs: list[tuple[int, float]]) -> list[tuple[int, float]]:
    if not pairs or len(dict(pairs)) < len(pairs):
        raise ValueError("give each age once, with its fall, such as [[0, 0.03], [95, 0.006]]")
    return sorted(pairs)


def _group_name(name: str) -> str:
    if name in TAKEN_NAMES or not name.strip():
        raise ValueError("that name is a column of indicators.csv already; choose another")
    return name


def _age_group(given: Any) -> str:
    ages = list(given) if isinstance(given, list | tuple) else [given]
    text = "-".join(map(str, ages)).replace(" ", "").replace("\N{EN DASH}", "-")
    match = re.fullmatch(r"([0-9]+)(?:-([0-9]+)|(\+))?", text)
    if not match or not int(match[1]) <= int(match[2] or match[1]) <= (100 if match[3] else 99):
        raise ValueError('give ages to 99 such as "6-17" or "0", or an open group to 100 such as "85+"')
    return text


def _hypothesis(name: str) -> str:
    if not name or name != name.strip():
        raise ValueError("give a name, with no space around it")
    if name != name.lower() and name.lower() in (*HYPOTHESES, CONSTANT, NO_MIGRATION):
        raise ValueError(f"write '{name.lower()}'")
    return name


Hypothesis = Annotated[str, AfterValidator(_hypothesis)]
Fall = tuple[Annotated[int, Field(ge=0, le=99)], Annotated[float, Field(ge=0, le=0.1)]]
Penalty = Annotated[float | Literal["gcv"], BeforeValidator(_penalty)]


class Projection(Section):
    to: Year | None = Field(None, description="The last projected year.")
    horizon: int | None = Field(None, ge=1, le=300, description="If `to` is unset, how many years to project.")
    base_year: Year | None = Field(None, description="Unset: the latest that every component in use covers.")
    only: Literal["mortality", "fertility", "migration"] | None = Field(None, description="One component alone.")
    level: int = Field(2, ge=0, description="The level of the regions that are projected; 0 for the nation alone.")
    regions: RegionCodes = Field([], description="Codes of the regions to publish. Empty: all.")
    scenarios: Annotated[list[str], BeforeValidator(as_list)] = Field([], description="Those to run. Empty: all.")
    consistency: Literal["top-down", "bottom-up"] = Field(
        "top-down", description="top-down scales the regions to the nation; with bottom-up the nation is their sum."
    )
    boys: float = Field(0.515, gt=0, lt=1, description="Share of boys at birth.")
    additions: str | None = Field(None, description="A file of additions, in place of the data's additions.csv.")
    totals: str | None = Field(None, description="A file of totals, in place of the data's totals.csv.")
    last_age: int = Field(100, ge=100, le=130, description="Cohorts are followed by single age up to this open group.")
    open_group: Literal["pooled", "apart"] = Field(
        "pooled", description="Those who reach the last age share the survival of those in it (pooled), or not (apart)."
    )
    age_groups: dict[Annotated[str, AfterValidator(_group_name)], Annotated[str, BeforeValidator(_age_group)]] = Field(
        {},
        description='Groups to count in indicators.csv and intervals.csv, such as pupils = "6-17" or oldest = "85+".',
    )
    observed_years: int = Field(
        30, ge=0, le=500, description="How many years up to the base indicators.csv gives as observed. 0: none."
    )
    outputs: ProjectionOutputs = Field([], description='The tables to write, such as ["indicators"]. Empty: all.')

    @property
    def ages_of_groups(self) -> dict[str, range]:
        bounds = {name: text.replace("+", "-100").split("-") for name, text in self.age_groups.items()}
        return {name: range(int(ages[0]), int(ages[-1]) + 1) for name, ages in bounds.items()}


class Paths(Section):
    simulations: int = Field(0, ge=0, le=100_000, description="Simulated paths, which give intervals.csv. 0: none.")
    seed: int = Field(1, ge=0, lt=2**32, description="The seed of their draws.")
    checked: int = Field(20, ge=1, description="How many of them R repeats, when both engines run.")


class Backtest(Section):
    base_years: Annotated[list[Year], BeforeValidator(as_list)] = Field([], description="The years to project from.")
    horizon: int = Field(15, ge=1, le=100, description="How many years ahead, as far as the data go.")
    models: Annotated[list[Model], BeforeValidator(as_list)] = Field(
        [], description="The mortality models to try. Empty: mortality.model."
    )


class Scenario(Section):
    fertility: Hypothesis = Field(
        "central", description="pessimistic, central, optimistic, constant, or a name in its targets or its file."
    )
    mortality: Hypothesis = Field("central", description="Likewise.")
    migration: Hypothesis = Field("central", description="Likewise, or none.")

    @model_validator(mode="after")
    def _only_migration_can_be_none(self) -> Self:
        if NO_MIGRATION in (self.fertility, self.mortality):
            raise ValueError(f"only migration can be {NO_MIGRATION}; to hold a component as it is, write {CONSTANT}")
        return self

    @property
    def has_own_hypotheses(self) -> bool:
        return any(name not in (*HYPOTHESES, NO_MIGRATION) for _, name in self)


def targets_by_key(options: "Mortality | Fertility | Migration") -> dict[str, Mapping[str, Any]]:
    """Returns each of a component's tables of targets by hypothesis, under its key in the section."""
    tables: dict[str, Mapping[str, Any]] = {"targets": options.targets}
    tables |= {f"region_targets.{code}": targets for code, targets in options.region_targets.items()}
    return tables | ({"mean_age_targets": options.mean_age_targets} if isinstance(options, Fertility) else {})


SCENARIOS = {
    "low": dict.fromkeys(Scenario.model_fields, "pessimistic"),
    "central": dict.fromkeys(Scenario.model_fields, "central"),
    "high": dict.fromkeys(Scenario.model_fields, "optimistic"),
    "no-migration": {"migration": "none"},
}

ExpectancyTargets = dict[
    Hypothesis, dict[Literal["male", "female", "total"], dict[Year, Annotated[float, Field(gt=10, lt=110)]]]
]


class Mortality(Section):
    file: str | None = Field(None, description=ASSUMPTIONS.format("mortality"))
    age: Literal["completed", "reached"] = Field(
        "completed", description="In that file: completed, as in a life table; or reached, where qx is a cohort's."
    )
    model: Model = Field(
        "lee-carter",
        description="Of the nation: lee-carter, convergent, cbd, apc, m7, plat, renshaw-haberman, li-lee or own.",
    )
    bootstrap: int = Field(
        0, ge=0, le=5000, description="Refits to resampled deaths, which the paths take in turn. 0: none."
    )
    deviations: Literal["past", "model"] = Field(
        "past", description="Of Lee-Carter's paths: all ages alike, as in the past; or the model's random walk of k."
    )
    trend_years: int = Field(15, ge=5, le=60, description="convergent: the last years that give each age's trend.")
    persistence: float = Field(0.9, ge=0, lt=1, description="convergent: the yearly factor on the gap to the long run.")
    long_run: Annotated[list[Fall], AfterValidator(_by_age)] = Field(
        [(0, 0.03), (20, 0.02), (60, 0.018), (80, 0.016), (95, 0.006)],
        description="convergent: ages, each with the yearly fall of m in the long run.",
    )
    data: Literal["three-year", "annual"] = Field("three-year", description="three-year or annual.")
    first_year: Year | None = Field(None, description="First year of deaths used. Unset: the first there is.")
    last_year: Year | None = Field(None, description="Last year of deaths used. Unset: the base year.")
    leave_out: Annotated[list[Year], BeforeValidator(as_list)] = Field(
        [], description="Years kept out of the national and regional mortality fits, such as [2020, 2021]."
    )
    ages: Annotated[tuple[int, int | str], BeforeValidator(_range)] = Field(
        (0, 99),
        description='First and last age fitted; a last one such as "100+" takes in all older ages. For cbd, m7 and '
        "plat, [0, 99] stands for [55, 89].",
    )
    sexes: Literal["apart", "together"] = Field(
        "apart", description="A model for each sex (apart), or one on their summed counts (together)."
    )
    link: Literal["log", "logit"] = Field(
        "log", description="log m with Poisson deaths, or logit q with binomial ones."
    )
    exposure: Literal["initial", "central"] | None = Field(
        None, description="At risk under logit: initial, person-years plus half the deaths; or central. Unset: initial."
    )
    conversion: Literal["linear", "exponential"] = Field(
        "linear", description="From m to q: linear, m / (1 + m/2); or exponential, 1 - exp(-m)."
    )
    method: Literal["poisson", "svd"] = Field(
        "poisson", description="Lee-Carter by likelihood (poisson, which is binomial under logit), or by svd."
    )
    package: Literal["own", "StMoMo", "demography"] = Field(
        "own", description="What R fits with: own (glm, gnm or svd), StMoMo (poisson) or demography (svd)."
    )
    refit_k: bool = Field(False, description="With svd: refit k to each year's deaths.")
    min_deaths: float = Field(100, ge=0, description="Ages are pooled up to so many deaths over all years.")
    age_pattern: Literal["auto", "free", "common"] = Field(
        "auto", description="free bx, one common bx, or auto: common if a small country's data show no more."
    )
    forecast: Annotated[Literal["random-walk", "auto"] | tuple[int, int, int], BeforeValidator(_forecast)] = Field(
        "random-walk", description="Of k: random-walk, auto, or an ARIMA order [p, 1, q] with p + q at most 2."
    )
    coverage: float = Field(0.95, gt=0, lt=1, description="Of the limits of k that give the outer hypotheses.")
    drift_years: int | None = Field(
        None, ge=5, description="The last fitted years that give k's drift; unset, all. convergent: for trend_years."
    )
    jump_off: Literal["auto", "observed", "fitted"] = Field(
        "auto", description="observed or fitted. auto: observed for lee-carter and convergent, and else fitted."
    )
    bx_penalty: Penalty = Field(10.0, description='lambda for bx; 0 for no smoothing, or "gcv".')
    jump_off_penalty: Penalty = Field(2.0, description="Likewise for the last observed log m.")
    closure_penalty: Penalty = Field(2.0, description="Likewise for log q around the cut age.")
    old_ages: Literal["closure", "model"] = Field(
        "closure", description="The closure may replace or smooth them; or the model's q stands at every age it has."
    )
    old_age_tolerance: float = Field(
        0.75, gt=0, description="Kannisto: old ages are smoothed where their slope is off the curve's by this share."
    )
    omega: tuple[Annotated[int, Field(ge=105, le=130)], Annotated[int, Field(ge=105, le=130)]] = Field(
        (115, 125), description="In the 3rd and the 62nd projected year. Projections do not use closure.omega."
    )
    regional: Literal["glm", "smooth", "shrunk"] = Field("glm", description="Of the regions: glm, smooth or shrunk.")
    regional_last_age: int = Field(90, ge=50, le=99, description="Oldest age in the regional fit.")
    extrapolate: bool = Field(False, description="With glm: let a region's own trend run on.")
    targets: ExpectancyTargets = Field({}, description="e0, such as central = { male = { 2080 = 87.92 } }.")
    region_targets: dict[str, ExpectancyTargets] = Field({}, description="The same, under a region's code.")

    @property
    def start(self) -> str:
        """The jump-off of Lee-Carter and of the convergent model."""
        return "observed" if self.jump_off == "auto" else self.jump_off

    @property
    def age_limits(self) -> tuple[int, int]:
        """The first and the last age fitted. That of an open group is the age at which it starts."""
        return self.ages[0], int(str(self.ages[1]).removesuffix("+"))

    @property
    def ends_open(self) -> bool:
        return isinstance(self.ages[1], str)

    @model_validator(mode="after")
    def _ages_and_sexes_suit_the_rest(self) -> Self:
        if self.age_limits[1] >= min(self.omega):
            raise ValueError(f"the tables end at {min(self.omega)}; keep ages below that, or raise omega")
        if self.ends_open and self.age_limits[1] < 100 and self.model in ("cbd", "m7"):
            raise ValueError(f"{self.model} is a curve in age, and takes an open group only from 100; drop the +")
        if self.sexes == "together" and self.model == "li-lee":
            raise ValueError('li-lee has terms for each sex; set sexes = "apart", or choose another model')
        return self

    @model_validator(mode="before")
    @classmethod
    def _method_of_the_package(cls, given: Any) -> Any:
        return {"method": "svd"} | given if isinstance(given, dict) and given.get("package") == "demography" else given

    @model_validator(mode="after")
    def _options_go_together(self) -> Self:
        if (self.package, self.method) in (("StMoMo", "svd"), ("demography", "poisson")):
            raise ValueError("StMoMo goes with the method poisson, and demography with svd")
        if self.package == "demography" and self.model not in ("lee-carter", "convergent"):
            raise ValueError(f'demography has no model {self.model}; use the package "own" or "StMoMo"')
        if self.exposure and self.link != "logit":
            raise ValueError('exposure needs link = "logit", since the log link always takes person-years')
        if self.package == "demography" and self.link == "logit":
            raise ValueError('demography has no logit link; use the package "own" or "StMoMo"')
        if self.bootstrap and self.forecast != "random-walk":
            raise ValueError('bootstrap needs forecast = "random-walk"')
        if self.refit_k and self.method != "svd":
            raise ValueError('refit_k needs method = "svd"')
        if self.extrapolate and self.regional != "glm":
            raise ValueError('extrapolate needs regional = "glm"')
        return self


FertilityTargets = dict[Hypothesis, dict[Year, Annotated[float, Field(gt=0, le=15)]]]


class Fertility(Section):
    file: str | None = Field(None, description=ASSUMPTIONS.format("fertility"))
    first_year: Year | None = Field(None, description="First year used. Unset: the first there is.")
    age: Literal["completed", "reached"] = Field(
        "completed", description="The mother's age in all rates: completed, or reached in the year (by cohort)."
    )
    mothers: Literal["mean", "survivors", "start"] = Field(
        "mean", description="Those at risk: the mean of the year's ends, that of its start and survivors, or the start."
    )
    min_births: float = Field(2000, ge=0, description="A year is pooled with earlier ones up to so many births.")
    model: Literal["changes", "levels", "hold"] = Field(
        "changes", description="A VAR on the changes or on the levels; or hold, which keeps the last total fertility."
    )
    order: int | None = Field(None, ge=1, le=3, description="Lags of the VAR. Unset: by BIC.")
    damping: float = Field(0.85, ge=0, le=1, description="The change h years ahead is multiplied by damping^h.")
    spread: float = Field(
        0.2, ge=0, description="VAR: children from the central to an outer hypothesis at the horizon."
    )
    coverage: float = Field(0.8, gt=0, lt=1, description="hold: of the limits that give the outer hypotheses.")
    targets: FertilityTargets = Field({}, description="Total fertility, such as central = { 2080 = 1.59 }.")
    region_targets: dict[str, FertilityTargets] = Field({}, description="The same, under a region's code.")
    mean_age_targets: dict[Hypothesis, dict[Year, Annotated[float, Field(gt=15, lt=50)]]] = Field(
        {}, description="The nation's mean age of mothers, such as central = { 2080 = 32.5 }."
    )


class FlowTargets(Section):
    immigration: dict[Year, Annotated[float, Field(ge=0)]] = Field({}, description="Immigrants, by year.")
    emigration: dict[Year, Annotated[float, Field(ge=0)]] = Field({}, description="Emigrants, by year.")
    net: dict[Year, float] = Field({}, description="Immigrants less emigrants, by year; in place of the other two.")

    @model_validator(mode="after")
    def _net_or_flows(self) -> Self:
        if self.net and (self.immigration or self.emigration):
            raise ValueError("a net target moves both flows, so it cannot go with targets for them; keep one kind")
        return self


class Migration(Section):
    file: str | None = Field(None, description=ASSUMPTIONS.format("migration"))
    unit: Literal["counts", "proportions"] = Field(
        "counts", description="In that file: counts of people, or proportions of the people of each age."
    )
    source: Literal["flows", "accounts", "reconciled"] = Field(
        "flows", description="The flows in the files, net migration from the population accounts, or flows reconciled."
    )
    adjust: Literal["both", "immigration"] = Field(
        "both", description="reconciled: move both flows, or keep the emigrants and move the immigration alone."
    )
    model: Literal["product-ratio", "reverting"] = Field(
        "product-ratio", description="product-ratio or reverting. Net migration alone always takes reverting."
    )
    long_years: int = Field(20, ge=5, le=100, description="reverting: the last years that give the long-run mean.")
    persistence: float = Field(0.9, ge=0, le=1, description="reverting: the yearly factor on the gap to that mean.")
    emigration: Literal["counts", "rates"] = Field(
        "counts", description="counts, or rates: the emigrants then follow the size of their cohort."
    )
    timing: Literal["evenly", "end", "halves"] = Field(
        "evenly", description="When migrants come and go: evenly, at the end of the year, or in halves at both ends."
    )
    infants_at_risk: bool = Field(True, description="evenly: whether migrants born in the year may die in it.")
    boys_from_girls: bool = Field(
        False, description="halves: the boys aged 0 follow from the girls aged 0, migrants included, as in demCore."
    )
    first_year: Year | None = Field(None, description="First year used. Unset: the first there is.")
    box_cox: float = Field(0, ge=0, le=1, description="lambda of the Box-Cox transformation; 0 for logarithms.")
    decay: float = Field(0.9, gt=0, le=1, description="A year weighs decay^(years before the last).")
    components: int = Field(6, ge=1, le=20, description="Most principal components.")
    product: Literal["random-walk", "auto"] = Field("random-walk", description="For the scores: random-walk or auto.")
    z: float = Field(0.674, ge=0, le=5, description="Standard deviations between the central and an outer hypothesis.")
    widening_years: int = Field(5, ge=1, description="The outer hypotheses stop widening after so many years.")
    internal: Literal["none", "residual", "accounts", "moves"] = Field(
        "none",
        description="Moves between regions: none, residual, accounts or moves. "
        "Unset: moves if the data have them, or else accounts unless the source is flows.",
    )
    regional_persistence: float = Field(
        0.95, ge=0, le=1, description="The yearly factor on a region's gap to the nation's rates."
    )
    targets: dict[Hypothesis, FlowTargets] = Field(
        {}, description="Of immigration, emigration or net, such as optimistic = { net = { 2080 = 35988 } }."
    )
    region_targets: dict[str, dict[Hypothesis, FlowTargets]] = Field({}, description="The same, under a region's code.")

    @model_validator(mode="before")
    @classmethod
    def _regions_follow_the_source(cls, given: Any) -> Any:
        from_accounts = isinstance(given, dict) and given.get("source", "flows") != "flows"
        return {"internal": "accounts"} | given if from_accounts else given

    @property
    def needs_flows(self) -> bool:
        """Says whether the flows that the data have must run to the base year."""
        return self.source == "flows" or (self.source, self.model) == ("reconciled", "product-ratio")

    @property
    def uses_regional_accounts(self) -> bool:
        """Says whether the regions' own migration abroad comes from their accounts, and not from their flows."""
        return self.internal == "accounts" or (self.internal == "moves" and self.source != "flows")

    @property
    def all_targets(self) -> list[FlowTargets]:
        return [each for given in (self.targets, *self.region_targets.values()) for each in given.values()]
