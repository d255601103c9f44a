"""Projected fertility of the nation and its regions."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.engines.identity import Label, of_regions
from pyrlt.engines.runner import RefusedError
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.fertility.fertility_rates import FERTILITY_RATES
from pyrlt.methods.fertility.fit_schmertmann import FIT_SCHMERTMANN
from pyrlt.methods.fertility.forecast_fertility import VAR_LAGS
from pyrlt.methods.fertility.terms import MOTHER_AGES, SCHEDULE_PARAMETERS, VAR_VARIABLES
from pyrlt.notes import Level
from pyrlt.projection import mothers
from pyrlt.projection.base_fertility import national_start, regional_starts
from pyrlt.projection.context import Arguments, Context, Frames, long_frame, positions
from pyrlt.projection.diagnostics import note_crossing
from pyrlt.projection.scope import CENTRAL, DIRECTIONS, HYPOTHESES
from pyrlt.projection.variability import fertility_spread


class Fertility(NamedTuple):
    hypotheses: tuple[str, ...]
    rates: Array  # hypothesis x unit x year x mother's age
    fixed: Array  # hypothesis x unit: 1 where a region's births are not to be scaled to the nation's
    fits: Frames  # none for a user's own rates


class Model(NamedTuple):
    """What a model of fertility gives, before the regions' own targets."""

    rates: Array  # unit x year x mother's age
    tfr: Array  # unit x year
    national: Array  # hypothesis x year: the nation's total fertility, with its targets met
    fits: Frames


def fertility_years(context: Context) -> range:
    """Returns the years that the nation's model needs without a gap. A region can do without any."""
    nation, options, last = context.scope.nation, context.settings.fertility, mothers.last_year_by_age(context)
    if absent := mothers.missing(context, nation, last):
        raise InputError(f"Cannot project fertility: {absent}. Add those rows.")
    if options.model == "hold" and (options.first_year or last) <= last:
        if not mothers.counted(context, nation, context.scope.base + 1):
            raise InputError(
                f"Cannot project fertility: the women of {nation} at the end of {context.scope.base} are not by "
                f"single age up to {mothers.OLDEST}. Add those rows."
            )
        return range(last, last + 1)
    return context.unbroken_years("fertility", options.first_year, partial(mothers.missing, context, nation))


def model_fertility(context: Context) -> Fertility:
    """Forecasts the schedules with the chosen model, and scales them to the totals of each hypothesis."""
    model = (_held if context.settings.fertility.model == "hold" else _autoregressive)(context)
    axes = (HYPOTHESES, of_regions(context.scope.units))
    following = context.carry(axes, model.tfr, model.tfr[0], model.national[:, None], by="ratio")
    totals, fixed = _regional_totals(context, following)
    rates = context.run.require_by_position("scale_to_total", axes, values=model.rates, total=totals)["values"]
    return Fertility(HYPOTHESES, rates, fixed, model.fits)


def _held(context: Context) -> Model:
    """Holds each total at the base year's, and lets the age pattern move on."""
    options, scope, run = context.settings.fertility, context.scope, context.run.require_by_position
    nation, history = national_start(context)
    starts = [nation, *regional_starts(context, scope.regions, nation)]
    for region, start in zip(scope.regions, starts[1:], strict=True):
        if start.source != "births-by-age":
            level: Level = "info" if start.source == "births" else "warning"
            context.note_log.add(level, Message(f"fertility-borrowed.{start.source}"), region)
    rates, last = np.array([start.rates[-1] for start in starts]), mothers.last_year_by_age(context)
    years, past = range(last - len(history) + 1, last + 1), {"history": history, "damping": options.damping}
    hold = partial(run, "hold_fertility", **past)  # type: ignore[arg-type]
    model = hold((of_regions(scope.units),), years, rates=rates, shift=np.zeros(len(scope.years)))

    labels, targets = _national_targets(context)
    sd = fertility_spread(context)
    shift = run("hypothesis_shifts", (labels,), sd=sd, direction=DIRECTIONS, level=options.coverage)["shift"]
    totals = hold((labels,), years, rates=rates[0], shift=shift)["tfr"]
    (central,) = context.correct(([labels[CENTRAL]],), totals[CENTRAL], targets[CENTRAL])
    national = context.correct((labels,), context.carry((labels,), totals, totals[CENTRAL], central, "ratio"), targets)
    frame = long_frame(
        {"region": scope.units},
        tfr=rates.sum(axis=1),
        source=[start.source for start in starts],
        years_pooled=[int(start.pooled) for start in starts],
        ratio_to_parent=[start.ratio for start in starts],
        mean_age_slope=model["slope"],
    )
    return Model(model["rates"], model["tfr"], national, {"fertility_base": frame})


def _autoregressive(context: Context) -> Model:
    """Fits Schmertmann's curve to the observed schedules, and forecasts its parameters."""
    options, scope = context.settings.fertility, context.scope
    years = fertility_years(context)
    parameters, tfr, fits = _fit_schedules(context, years)
    run, horizon = context.run.require_by_position, len(scope.years)
    choices: Arguments = options.model_dump(include={"model", "damping"}) | {"order": options.order or np.nan}
    var = run(
        "forecast_fertility", (of_regions([scope.nation]),), years, parameters=parameters[0], horizon=horizon, **choices
    )
    if var["order"][0] == 0:
        context.note_log.add("warning", Message("fertility-held"), scope.nation)

    model = _schedules(context, parameters[:, -1], tfr[:, -1], var["change"])
    if impossible := np.argwhere(np.isnan(model["tfr"].T)).tolist():
        year, unit = impossible[0]
        remedy = Message("remedy.changes" if options.model == "levels" else "remedy.damping")
        raise RefusedError(
            Message("refused.fertility", region=scope.units[unit], year=scope.years[year], remedy=remedy)
        )
    var_frame = _var_frame({name: values[0] for name, values in var.items()})
    national = _national_totals(context, model["tfr"][0])
    return Model(model["rates"], model["tfr"], national, {"fertility_fits": fits, "fertility_var": var_frame})


def _schedules(context: Context, parameters: Array, tfr: Array, change: Array) -> Arrays:
    """Moves each unit's base-year curve. A region with none, or whose own becomes impossible, borrows one."""
    units = context.scope.units
    rates = np.full((len(units), change.shape[1], len(MOTHER_AGES)), np.nan)
    totals = np.full(rates.shape[:2], np.nan)

    def move(chosen: list[int], text: str) -> list[int]:
        """Moves those of the chosen units that have a curve, and returns the units that are still left."""
        if rows := [u for u in chosen if not np.isnan(parameters[u]).any()]:
            axes = (of_regions((units[u] for u in rows), text),)
            found = context.run.require_by_position(
                "fertility_schedules", axes, parameters=parameters[rows], change=change, tfr=tfr[rows]
            )
            rates[rows], totals[rows] = found["rates"], found["tfr"]
        return positions(np.isnan(totals).any(axis=1))

    if (left := move(list(range(len(units))), "{}")) and left[0] != 0:
        codes, parameters, tfr = [units[u] for u in left], parameters.copy(), tfr.copy()
        starts = regional_starts(context, codes, national_start(context)[0])
        for code, start in zip(codes, starts, strict=True):
            context.note_log.add("warning", Message(f"fertility-borrowed.{start.source}"), code)
        borrowed, axes = np.array([start.rates[-1] for start in starts]), (of_regions(codes, "{} borrowed"),)
        fit = context.run.attempt_by_position("fit_schmertmann", axes, rates=borrowed, first_age=MOTHER_AGES[0])
        parameters[left], tfr[left] = fit["parameters"], borrowed.sum(axis=1)
        left = move(left, "{} borrowed")
        parameters[left] = parameters[0]
        move(left, "{} with the nation's curve")
    return {"rates": rates, "tfr": totals}


def _fit_schedules(context: Context, years: range) -> tuple[Array, Array, pd.DataFrame]:
    """Returns Schmertmann's parameters and the observed total fertility by unit and year, and their frame.

    Both are missing where a region has no births by age, or too few.
    """
    units, min_births = context.scope.units, context.settings.fertility.min_births
    counts = {unit: mothers.by_year(context, unit, years) for unit in context.scope.units}
    rows = positions([not np.isnan(each).all() for each in counts.values()])  # two missing values are no agreement
    births, start, end = np.stack([counts[units[u]] for u in rows], axis=1)
    axes = (of_regions(units[u] for u in rows),)
    found = context.run.attempt_by_position(
        "fertility_rates", axes, years, births=births, start=start, end=end, min_births=min_births
    )
    if status := found["status"][0]:
        raise RefusedError(f"Cannot project {units[0]}: {FERTILITY_RATES.reason(status)}.")
    observed = {name: np.full((len(units), *values.shape[1:]), np.nan) for name, values in found.items()}
    for name, values in found.items():
        observed[name][rows] = values

    present = ~np.isnan(observed["tfr"])
    cells = np.argwhere(present).tolist()
    labels = [Label(f"{units[u]} {years[y]}", units[u], period=str(years[y])) for u, y in cells]
    fit = context.run.attempt_by_position(
        "fit_schmertmann", (labels,), rates=observed["rates"][present], first_age=MOTHER_AGES[0]
    )
    for (u, _), label, status in zip(cells, labels, fit["status"], strict=True):
        if status and u == 0:
            raise RefusedError(
                f"Cannot fit the fertility of {label}: {FIT_SCHMERTMANN.reason(status)}. "
                'Use fertility.model = "hold", which fits no curve, or your own rates in fertility.file.'
            )
    parameters = np.full((*present.shape, len(SCHEDULE_PARAMETERS)), np.nan)
    parameters[present] = fit["parameters"]
    for u in positions(observed["pooled"][:, -1] > 1):
        context.note_log.add("info", Message("years-pooled", years=int(observed["pooled"][u, -1])), units[u])
    frame = long_frame(
        {"region": units, "year": years},
        **dict(zip(SCHEDULE_PARAMETERS, np.moveaxis(parameters, -1, 0), strict=True)),
        tfr=observed["tfr"],
        years_pooled=observed["pooled"],
    )[present.ravel()]
    return parameters, observed["tfr"], frame.assign(rmse=fit["rmse"]).astype({"years_pooled": "Int64"})


def _national_targets(context: Context) -> tuple[list[Label], Array]:
    """Returns a label for each of the nation's hypotheses, and their targets by year."""
    nation, given = context.scope.nation, context.settings.fertility.targets
    labels = [Label(f"{hypothesis} {nation} alone", nation) for hypothesis in HYPOTHESES]
    return labels, np.array([context.path(given.get(hypothesis)) for hypothesis in HYPOTHESES])


def _national_totals(context: Context, model: Array) -> Array:
    """Returns total fertility by hypothesis and year. The outer hypotheses start from the corrected central one."""
    options, scope = context.settings.fertility, context.scope
    labels, targets = _national_targets(context)
    (central,) = context.correct(([labels[CENTRAL]],), model, targets[CENTRAL])
    outer: Arguments = {"direction": DIRECTIONS, "spread": options.spread, "horizon": scope.horizon}
    targets = context.run.require_by_position("outer_targets", (labels,), central=central, target=targets, **outer)[
        "target"
    ]
    return context.correct((labels,), central, targets)


def _regional_totals(context: Context, totals: Array) -> tuple[Array, Array]:
    """Corrects `totals` (hypothesis x unit x year) to the regions' own targets, and says which of them have any."""
    units, given = context.scope.units, context.settings.fertility.region_targets
    targets = np.array([[context.path(given.get(unit, {}).get(h)) for unit in units] for h in HYPOTHESES])
    has_own = ~np.isnan(targets).all(axis=2)
    if has_own.any():
        central = context.correct((of_regions(units, "central {} alone"),), totals[CENTRAL], targets[CENTRAL])
        labels = (HYPOTHESES, of_regions(units, "{} with targets"))
        totals = context.correct(labels, context.carry(labels, totals, totals[CENTRAL], central, "difference"), targets)
    return totals, (has_own | has_own[CENTRAL]).astype(float)


def _var_frame(var: Arrays) -> pd.DataFrame:
    labels = {"lag": range(1, VAR_LAGS + 1), "variable": VAR_VARIABLES, "cause": VAR_VARIABLES}
    shapes: dict[str, tuple[str, ...]] = dict.fromkeys(("order", "roots"), ())
    shapes |= dict.fromkeys(("aic", "bic", "hqc"), ("lag",))
    shapes |= dict.fromkeys(("constant", "ljung_box_p", "jarque_bera_p"), ("variable",))
    shapes |= {"coefficients": ("lag", "variable", "cause"), "granger_p": ("variable", "cause")}
    parts = []
    for name, axes in shapes.items():
        statistic = {"statistic": [name] * (1 if axes else var[name].size)}
        parts.append(long_frame(statistic | {axis: labels[axis] for axis in axes}, value=var[name]))
    frame = pd.concat(parts, ignore_index=True).dropna(subset="value")
    return frame[["statistic", *labels, "value"]].astype({"lag": "Int64"})


def fertility_frame(context: Context, fertility: Fertility) -> pd.DataFrame:
    """Returns the assumed rates as a frame, and warns if the hypotheses cross."""
    years = context.scope.years[: fertility.rates.shape[2]]
    axes = {"hypothesis": fertility.hypotheses, "region": context.scope.units, "year": years, "age": MOTHER_AGES}
    note_crossing(context, "tfr", fertility.hypotheses, context.scope.units, fertility.rates.sum(axis=-1))
    return long_frame(axes, rate=fertility.rates, fixed=fertility.fixed[:, :, None, None] == 1)
