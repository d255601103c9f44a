"""The model of pyrlt.toml, and the presets."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidatorFunctionWrapHandler, model_validator

from pyrlt.errors import suggest
from pyrlt.methods.catalogue import COMPARED, GONE_OUTPUTS, GONE_ROUTINES
from pyrlt.notes import COMPLETION_RULES
from pyrlt.settings.accepted import AcceptedDifference
from pyrlt.settings.annuities import Annuities
from pyrlt.settings.census import Census, Rates
from pyrlt.settings.central import Central
from pyrlt.settings.closure import Closure
from pyrlt.settings.exports import Export
from pyrlt.settings.given import Given
from pyrlt.settings.input import Input
from pyrlt.settings.life_tables import Brass, Crude, HeligmanPollard, Lgm, Methods, Tables, Whittaker
from pyrlt.settings.own import Own
from pyrlt.settings.projection import (
    CONSTANT,
    HYPOTHESES,
    NO_MIGRATION,
    SCENARIOS,
    Backtest,
    Fertility,
    Migration,
    Mortality,
    Paths,
    Projection,
    Scenario,
    targets_by_key,
)
from pyrlt.settings.publish import Publish
from pyrlt.settings.screening import Screening
from pyrlt.settings.section import Section, as_list, merged, one_of
from pyrlt.settings.small_areas import Intervals, Provisional, Topals
from pyrlt.settings.suppression import Suppression

Job = Literal["tables", "projection", "rates"]
# The preset of a run that names none. Given rates have no exposures, which Kannisto's closure needs.
DEFAULT_PRESETS: dict[Job, str] = {"tables": "international", "projection": "forecast", "rates": "ine"}

_LEVELS = {"methods": {"levels": {"0": "crude", "1": "crude", "2": "lgm", "3": "brass"}}}
_CENTRAL = {"methods": {"levels": dict.fromkeys("0123", "crude")}, "tables": {"basis": "central"}}
_OPEN = _CENTRAL | {"central": {"a0": 0.1}, "closure": {"method": "open"}, "intervals": {"method": "chiang"}}
PRESETS: dict[str, dict[str, Any]] = {
    "ine-2013": _LEVELS,
    "ine-2013-literal": _LEVELS | {"closure": {"cut": "search", "omega": 115}},
    "ine-2008": merged(_LEVELS, {"methods": {"levels": {"3": "lgm"}}}),
    "international": merged(
        _LEVELS,
        {"methods": {"levels": {"3": "topals"}}, "closure": {"method": "kannisto"}, "tables": {"basis": "auto"}},
    ),
    "ine": _LEVELS | {"closure": {"method": "ine"}},
    "ons": _OPEN,
    "chiang": merged(_OPEN, {"central": {"ages": "groups"}, "closure": {"open_age": 90}}),
    "hmd": merged(_CENTRAL, {"tables": {"period_years": 1}, "closure": {"method": "hmd"}}),
}
PRESETS["forecast"] = PRESETS["international"] | {
    "mortality": {"model": "convergent", "old_age_tolerance": 0.1, "data": "annual", "regional": "shrunk"},
    "fertility": {"model": "hold", "damping": 0.95},
    "migration": {"source": "reconciled", "model": "reverting", "emigration": "rates", "internal": "accounts"},
    "paths": {"simulations": 1000},
}
_PLAIN = {"jump_off": "fitted", "bx_penalty": 0, "jump_off_penalty": 0, "min_deaths": 0, "age_pattern": "free"}
_PLAIN |= {"old_ages": "model", "deviations": "model"}
PRESETS["textbook"] = merged(
    PRESETS["forecast"],
    {"mortality": {"model": "lee-carter", **_PLAIN}, "paths": {"simulations": 0}},
)


def _quantities_exist(overrides: dict[str, dict[str, "ToleranceOverride"]]) -> Any:
    for routine, quantities in overrides.items():
        for quantity in (each for each in quantities if f"{routine}.{each}" not in GONE_OUTPUTS):
            if routine in GONE_ROUTINES:
                raise ValueError(f"{routine} had no output '{quantity}', and is no longer a routine. Remove it")
            if quantity not in (known := [output.name for output in COMPARED[routine].outputs]):
                raise ValueError(f"{routine} has no output '{quantity}'. It has {', '.join(known)}")
    return overrides


class ToleranceOverride(Section):
    rtol: float | None = Field(None, ge=0, description="Relative tolerance. Unset: the routine's own.")
    atol: float | None = Field(None, ge=0, description="Absolute tolerance. Unset: the routine's own.")


class R(Section):
    timeout: float = Field(600, gt=0, le=1e6, description="Seconds that R may take over one batch of series.")


class Settings(Section):
    """Everything that decides the figures of a run.

    docs/settings.md describes each setting. To change only a few, it is simpler to give a run a dictionary.

    Parameters
    ----------
    preset : str, optional
        A set of defaults for the rest.
    engine, on_mismatch, format, strict
        As for `life_tables`.
    accept : list of str, optional
        The completion rules that a strict run may use.
    tolerances, input, screening, publish, r : mapping, optional
        The sections that every command reads.
    tables, methods, crude, closure, central, intervals, provisional : mapping, optional
        The sections of life tables.
    lgm, brass, topals, whittaker, heligman_pollard : mapping, optional
        The sections of the graduations.
    census, rates : mapping, optional
        The sections of the census method and of `from_rates`.
    suppression : mapping, optional
        The rules by which a life table is withheld.
    own : mapping, optional
        The settings of your own methods.
    given : mapping, optional
        How other people's life tables are read.
    exports : mapping, optional
        The layouts of an old system's files.
    accepted_differences : mapping, optional
        The differences from an old system that `validate` lets pass.
    projection, mortality, fertility, migration, paths, annuities, backtest, scenarios : mapping, optional
        The sections of projections.

    Examples
    --------
    >>> settings = pyrlt.Settings(preset="international", closure={"omega": 115})
    >>> settings.closure.method, settings.closure.omega
    ('kannisto', 115)
    """

    preset: Annotated[str, one_of(PRESETS, "a preset")] = Field(
        DEFAULT_PRESETS["tables"],
        description=f"{', '.join(PRESETS)}. Unset: {DEFAULT_PRESETS['tables']} for life tables, "
        f"{DEFAULT_PRESETS['projection']} for projections, {DEFAULT_PRESETS['rates']} for given rates.",
    )
    engine: Literal["both", "r", "python"] | None = Field(
        None, description="both, r or python. Unset: both if rpy2 is installed, else python with a warning."
    )
    on_mismatch: Literal["stop", "warn"] = Field(
        "stop", description="If the engines disagree: stop, or warn and publish R's figures, marked."
    )
    format: Literal["csv", "parquet"] = Field("csv", description="The format of the tables of results: csv or parquet.")
    strict: bool = Field(False, description="Refuse completion and odd counts, unless they are accepted by name.")
    accept: Annotated[list[Annotated[str, one_of(COMPLETION_RULES, "a completion rule")]], BeforeValidator(as_list)] = (
        Field([], description="Completion rules that a strict run may use.")
    )
    tolerances: Annotated[
        dict[Annotated[str, one_of(COMPARED, "a routine", GONE_ROUTINES)], dict[str, ToleranceOverride]],
        AfterValidator(_quantities_exist),
    ] = Field({}, description="Overrides by routine and output, such as close_table.q = { rtol = 1e-5, atol = 0 }.")
    accepted_differences: dict[str, AcceptedDifference] = Field(
        {}, description="By name, the differences from an old system's results that `validate` lets pass."
    )
    input: Input = Input()
    screening: Screening = Screening()
    tables: Tables = Tables()
    methods: Methods = Methods()
    crude: Crude = Crude()
    lgm: Lgm = Lgm()
    brass: Brass = Brass()
    topals: Topals = Topals()
    whittaker: Whittaker = Whittaker()
    heligman_pollard: HeligmanPollard = HeligmanPollard()
    closure: Closure = Closure()
    central: Central = Central()
    census: Census = Census()
    rates: Rates = Rates()
    given: Given = Given()
    intervals: Intervals = Intervals()
    provisional: Provisional = Provisional()
    projection: Projection = Projection()
    mortality: Mortality = Mortality()
    fertility: Fertility = Fertility()
    migration: Migration = Migration()
    paths: Paths = Paths()
    annuities: Annuities = Annuities()
    backtest: Backtest = Backtest()
    scenarios: dict[str, Scenario] = Field(
        {}, description='Beside the four, such as old = { fertility = "pessimistic", migration = "none" }.'
    )
    own: Own = Own()
    suppression: Suppression = Suppression()
    publish: Publish = Publish()
    exports: dict[str, Export] = Field(
        {}, description="By name, the layouts of an old system's files, which a run writes to its folder exports."
    )
    r: R = R()

    @model_validator(mode="wrap")
    @classmethod
    def _over_the_preset(cls, given: Any, validate: ValidatorFunctionWrapHandler) -> Self:
        if not isinstance(given, dict):
            return validate(given)
        given = merged({}, given)
        preset = given.get("preset", DEFAULT_PRESETS["tables"])
        settings = validate(merged({"preset": preset, "scenarios": SCENARIOS} | PRESETS.get(str(preset), {}), given))
        if "preset" not in given:
            # What was only implied stays unset, so that a settings file or the command can still decide it.
            settings.model_fields_set.difference_update(settings.model_fields_set - given.keys())
        return settings

    @model_validator(mode="after")
    def _targets_have_a_hypothesis(self) -> Self:
        for component in Scenario.model_fields:
            taken = {*HYPOTHESES, *(getattr(scenario, component) for scenario in self.scenarios.values())}
            for key, targets in targets_by_key(getattr(self, component)).items():
                for name in targets:
                    start = f"{component}.{key}.{name}:"
                    if name in (CONSTANT, NO_MIGRATION):
                        raise ValueError(f"{start} '{name}' takes no targets; give them under another name")
                    if name not in taken:
                        raise ValueError(
                            f"{start} no scenario takes this hypothesis.{suggest(name, taken)} Correct the name, or "
                            f'add a scenario such as {name} = {{ {component} = "{name}" }} under [scenarios]'
                        )
        return self

    @model_validator(mode="after")
    def _closure_suits_the_basis(self) -> Self:
        for closure in self.closure.variants:
            if closure.model.of_rates and self.tables.basis != "central":
                raise ValueError(f'the closure {closure.method} needs central rates; set tables.basis = "central"')
        return self

    @model_validator(mode="after")
    def _cut_suits_the_ages(self) -> Self:
        latest = max(self.mortality.age_limits[1] + 1, 100)
        if any(closure.cut != "search" and closure.cut > latest for closure in self.closure.variants):
            raise ValueError(f"closure.cut is at most {latest}; only projections with older mortality.ages go further")
        return self
