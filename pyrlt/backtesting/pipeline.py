"""Projects from each base year with each model, on data that end there."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from pydantic import ValidationError

from pyrlt.backtesting import rivals
from pyrlt.backtesting.figures import KEYS, model_figures, observed_figures
from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Dataset
from pyrlt.data.provisional import scaled_up
from pyrlt.engines.engine import Engine
from pyrlt.engines.runner import Runner
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.notes import NoteLog, year_spans
from pyrlt.projection.context import Context
from pyrlt.projection.pipeline import build_projection
from pyrlt.projection.scope import Scope
from pyrlt.projection.scores import OUTER, score
from pyrlt.settings import Settings
from pyrlt.settings.section import merged

LIMITS = {"80": ("lower_80", "upper_80"), "95": ("lower_95", "upper_95")} | OUTER
ENDS = [end for ends in LIMITS.values() for end in ends]


def build_backtest(dataset: Dataset, settings: Settings, engine: Engine, note_log: NoteLog) -> dict[str, pd.DataFrame]:
    """Runs the whole back-test. A model that cannot be fitted from some base year is left out there, with a warning."""
    dataset = scaled_up(dataset, settings.provisional)
    _check(dataset, settings)
    projected: list[tuple[str, int, pd.DataFrame]] = []
    scopes: dict[int, Scope] = {}
    failures = []
    known = {base: _until(dataset, base) for base in settings.backtest.base_years}
    for base in known:
        for model, its_settings in _models(settings, base, min(base + settings.backtest.horizon, _last_year(dataset))):
            is_rival = model == "constant-rates"
            try:
                its_log = NoteLog() if is_rival else note_log
                scope, frames = build_projection(known[base], its_settings, engine, its_log, {})[:2]
            except InputError as error:
                failures += [] if is_rival else [error]
                note_log.add("warning", Message("backtest-refused", model=model, base=base, reason=str(error)))
            else:
                projected.append((model, base, model_figures(frames, scope)))
                scopes |= {} if is_rival else {base: scope}
    if not scopes:
        raise failures[0]

    # What was observed since changes no projection, so its completion is no concern of --strict.
    def observing(data: Dataset, scope: Scope) -> Context:
        return Context.of(Completion(data, NoteLog()), settings, scope, engine, NoteLog())

    years = sorted({year for scope in scopes.values() for year in scope.years[: scope.horizon]})
    observed = observed_figures(observing(dataset, next(iter(scopes.values()))), years)
    for base, scope in scopes.items():
        context = observing(known[base], scope)
        projected.append(("straight-line", base, rivals.straight_line(context, observed)))
        if scope.with_population:
            projected.append(("hamilton-perry", base, rivals.hamilton_perry(context)))

    cases = pd.concat(
        frame.assign(model=model, base_year=base) for model, base, frame in projected if base in scopes and len(frame)
    )
    cases = cases.merge(observed, on=KEYS).dropna(subset=["observed", "projected"])
    cases = cases.assign(
        horizon=cases["year"] - cases["base_year"],
        level=cases["region"].map({code: dataset.hierarchy[code].level for code in dataset.hierarchy}),
    )
    cases = cases.reindex(columns=list(dict.fromkeys([*cases, *ENDS]))).reset_index(drop=True)
    return _files(Runner(engine, "score"), cases)


def _files(run: Runner, cases: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Returns each file's frame. `cases` has a row for each figure that a model projected and that was observed."""
    level, by_age = ["model", "indicator", "level"], cases["age"] != ""
    # Hamilton-Perry has only every fifth year, and the summary must set like beside like.
    rival = cases.query("model == 'hamilton-perry'")["horizon"].unique()
    shared = ~cases["indicator"].isin(["population", "age_structure"]) | cases["horizon"].isin(rival) | (not len(rival))
    groups = {
        "summary": (cases[shared], level),
        "by_horizon": (cases, [*level, "horizon"]),
        "by_age": (cases[shared & by_age], [*level, "sex", "age"]),
        "by_region": (cases[cases["indicator"] == "age_structure"], ["model", "region", "base_year", "horizon"]),
    }
    _, figures = score(run, cases[~by_age], ["model", "indicator", "base_year"], OUTER)
    keys = ["model", "base_year", "indicator", "region", "sex", "year", "horizon"]
    figures = figures.reindex(columns=[*keys, "observed", "projected", "error", *ENDS]).reset_index(drop=True)
    return {name: score(run, *group, LIMITS)[0] for name, group in groups.items()} | {"figures": figures}


def _until(dataset: Dataset, base: int) -> Dataset:
    """Returns the data as they stood at the end of a year, whose last count is dated the next 1 January."""
    cut = {
        name: counts.until(base + (name in ("population", "former_population")))
        for name, counts in dataset.counts.items()
    }
    kept = {name: counts for name, counts in cut.items() if counts.spans}
    return replace(dataset, counts=kept, moves=dataset.moves and dataset.moves.until(base))


def _last_year(dataset: Dataset) -> int:
    return dataset.counts["deaths"].years[-1]


def _check(dataset: Dataset, settings: Settings) -> None:
    years = dataset.counts["deaths"].years
    if not settings.backtest.base_years:
        raise InputError(f"Give the years to project from, such as --base-year {max(years[-1] - 10, years[0])}.")
    for base in settings.backtest.base_years:
        if not years[0] <= base < years[-1]:
            raise InputError(
                f"--base-year {base}: a back-test needs deaths up to that year and after it, and the data have "
                f"{year_spans(years)}. Give one of those years, other than the last."
            )
    if settings.projection.only not in (None, "mortality"):
        raise InputError("A back-test covers the whole projection, or mortality alone. Use --only mortality, or none.")


def _models(settings: Settings, base: int, to: int) -> Iterator[tuple[str, Settings]]:
    """Yields the settings of each model, and then those of constant rates."""
    scenarios = [name for name in ("low", "central", "high") if name in settings.scenarios]
    present = settings.model_dump(exclude={"provisional"})
    present = merged(present, {"projection": {"base_year": base, "to": to, "scenarios": scenarios}})
    present["annuities"] = {"ages": []}  # none is scored
    present["projection"]["observed_years"] = 0
    for model in dict.fromkeys(settings.backtest.models or [settings.mortality.model]):
        try:
            yield model, Settings.model_validate(merged(present, {"mortality": {"model": model}}))
        except ValidationError as error:
            problem = error.errors()[0]["msg"].removeprefix("Value error, ")
            raise InputError(f"--model {model} does not go with the other settings: {problem}.") from None
    mortality = settings.mortality.model_dump(include={"leave_out", "sexes"})
    if (last := settings.mortality.age_limits[1]) >= TOP:
        mortality |= {"ages": (0, last), "omega": settings.mortality.omega}
    shared = {"mortality": mortality, "projection": {"scenarios": ["central"]}}
    plain = {
        name: values for name, values in present.items() if name not in ("paths", "scenarios", *rivals.CONSTANT_RATES)
    }
    constant = merged(merged(plain, rivals.CONSTANT_RATES), shared) | {"paths": {"simulations": 0}}
    yield "constant-rates", Settings.model_validate(constant | {"strict": False})
