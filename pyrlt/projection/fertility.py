"""Projected fertility of the nation and its regions."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.data.completion import Lacking
from pyrlt.engines.contract import Array, Arrays
from pyrlt.engines.contract.population import (
    FIT_SCHMERTMANN,
    MOTHER_AGES,
    SCHEDULE_PARAMETERS,
    VAR_LAGS,
    VAR_VARIABLES,
)
from pyrlt.projection.context import Context, Refused, long_frame
from pyrlt.projection.scope import HYPOTHESES

CENTRAL = HYPOTHESES.index("central")


class Fertility(NamedTuple):
    hypotheses: tuple[str, ...]
    rates: Array  # hypothesis x unit x year x mother's age
    own_targets: Array  # hypothesis x unit: 1 where a region has targets of its own


def model_fertility(context: Context) -> Fertility:
    wanted, scope = context.settings.fertility, context.scope
    years = context.unbroken_years("fertility", wanted.first_year, lambda year: _lacks(context, scope.nation, year))
    parameters, tfr = _fit_schedules(context, years)
    options = {"model": wanted.model, "damping": wanted.damping, "order": wanted.order or np.nan}
    var = context.run(
        "forecast_fertility", ([scope.nation],), parameters=parameters[0], horizon=len(scope.years), **options
    )
    if var["order"][0] == 0:
        message = "too few years, or too little variation, for a VAR: the base year's schedule is held"
        context.notebook.add("warning", "fertility-held", message, scope.nation)
    context.frames["fertility_var"] = _var_frame({name: values[0] for name, values in var.items()})

    model = context.run(
        "fertility_schedules", (scope.units,), parameters=parameters[:, -1], change=var["change"], tfr=tfr[:, -1]
    )
    for unit, year in sorted(zip(*np.nonzero(np.isnan(model["tfr"])), strict=True), key=lambda cell: cell[1])[:1]:
        remedy = 'fertility.model = "changes"' if wanted.model == "levels" else "a lower fertility.damping"
        raise Refused(
            f"The fertility of {scope.units[unit]} becomes impossible or explosive in {scope.years[year]}. "
            f"Use {remedy}, a later fertility.first_year, or your own rates in fertility.file."
        )

    totals = model["tfr"] * (_national_totals(context, model["tfr"][0]) / model["tfr"][0])[:, None]
    given = [[wanted.region_targets.get(unit, {}).get(h) for unit in scope.units] for h in HYPOTHESES]  # type: ignore[call-overload]
    targets = np.array([[context.path(by_year) for by_year in by_unit] for by_unit in given])
    axes = (HYPOTHESES, scope.units)
    totals = context.run("correct_path", axes, path=totals, target=targets)["path"]
    rates = context.run("scale_to_total", axes, values=model["rates"], total=totals)["values"]
    return Fertility(HYPOTHESES, rates, (~np.isnan(targets)).any(axis=2).astype(float))


def _lacks(context: Context, region: str, year: int) -> str | None:
    try:
        context.view.schedule("births_by_age", region, "total", year)
        for date in (year, year + 1):
            if context.view.schedule("population", region, "female", date).top <= MOTHER_AGES[-1]:
                return f"the women of {region} on 1 January {date} are not by single age up to {MOTHER_AGES[-1]}"
    except Lacking as lack:
        return str(lack)
    return None


def _fit_schedules(context: Context, years: range) -> tuple[Array, Array]:
    """Schmertmann's parameters and the observed total fertility, by unit and year."""
    units = context.scope.units
    births, start, end = np.full((3, len(units), len(years), len(MOTHER_AGES)), np.nan)
    for u, y in np.ndindex(len(units), len(years)):
        if (lack := _lacks(context, units[u], years[y])) is None:
            counts = context.schedule("births_by_age", units[u], "total", years[y]).counts
            births[u, y] = np.add.reduceat(counts, [0, *MOTHER_AGES[1:]])  # younger and older mothers join the ends
            for women, date in ((start, years[y]), (end, years[y] + 1)):
                women[u, y] = context.schedule("population", units[u], "female", date).counts[MOTHER_AGES]
        elif years[y] == context.scope.base:
            raise Refused(f"Cannot project fertility: {lack}. Add those rows.")
    min_births = context.settings.fertility.min_births
    observed = context.run("fertility_rates", (units,), births=births, start=start, end=end, min_births=min_births)

    present = ~np.isnan(observed["tfr"])
    u, y = np.nonzero(present)
    labels = [f"{units[unit]} {years[year]}" for unit, year in zip(u, y, strict=True)]
    fit = context.attempt("fit_schmertmann", (labels,), rates=observed["rates"][present], first_age=MOTHER_AGES[0])
    for row in np.flatnonzero((fit["status"] != 0) & ((u == 0) | (y == len(years) - 1)))[:1]:
        raise Refused(
            f"Cannot fit the fertility of {labels[row]}: {FIT_SCHMERTMANN.reason(fit['status'][row])}. "
            "Use a higher projection.level, or your own rates in fertility.file."
        )
    parameters = np.full((*present.shape, len(SCHEDULE_PARAMETERS)), np.nan)
    parameters[present] = np.where(fit["status"][:, None] == 0, fit["parameters"], np.nan)
    for unit in np.flatnonzero(observed["pooled"][:, -1] > 1):
        message = f"few births: the base schedule pools the last {observed['pooled'][unit, -1]:.0f} years"
        context.notebook.add("info", "years-pooled", message, units[unit])
    frame = long_frame(
        {"region": units, "year": years},
        **dict(zip(SCHEDULE_PARAMETERS, np.moveaxis(parameters, -1, 0), strict=True)),
        tfr=observed["tfr"],
        years_pooled=observed["pooled"],
    )[present.ravel()]
    rmse = np.where(fit["status"] == 0, fit["rmse"], np.nan)
    context.frames["fertility_fits"] = frame.assign(rmse=rmse).astype({"years_pooled": "Int64"})
    return parameters, observed["tfr"]


def _national_totals(context: Context, model: Array) -> Array:
    """Total fertility by hypothesis and year. The outer hypotheses start from the corrected central one."""
    wanted, scope = context.settings.fertility, context.scope
    targets = np.array([context.path(wanted.targets.get(hypothesis)) for hypothesis in HYPOTHESES])  # type: ignore[call-overload]
    central = context.run("correct_path", ([f"central {scope.nation} alone"],), path=model, target=targets[CENTRAL])[
        "path"
    ][0]
    for h, direction in enumerate((-1, 0, 1)):
        if np.isnan(targets[h]).all():
            targets[h, scope.horizon - 1] = central[scope.horizon - 1] + direction * wanted.spread
    return context.run("correct_path", (HYPOTHESES, [f"{scope.nation} alone"]), path=central, target=targets[:, None])[
        "path"
    ][:, 0]


def _var_frame(var: Arrays) -> pd.DataFrame:
    labels = {"lag": range(1, VAR_LAGS + 1), "variable": VAR_VARIABLES, "cause": VAR_VARIABLES}
    shapes = dict.fromkeys(("order", "roots"), ()) | dict.fromkeys(("aic", "bic", "hqc"), ("lag",))
    shapes |= dict.fromkeys(("constant", "ljung_box_p", "jarque_bera_p"), ("variable",))
    shapes |= {"coefficients": ("lag", "variable", "cause"), "granger_p": ("variable", "cause")}
    parts = []
    for name, axes in shapes.items():
        statistic = {"statistic": [name] * (1 if axes else var[name].size)}
        parts.append(long_frame(statistic | {axis: labels[axis] for axis in axes}, value=var[name]))
    frame = pd.concat(parts, ignore_index=True).dropna(subset="value")
    return frame[["statistic", *labels, "value"]].astype({"lag": "Int64"})


def report_fertility(context: Context, fertility: Fertility) -> None:
    years = context.scope.years[: fertility.rates.shape[2]]
    axes = {"hypothesis": fertility.hypotheses, "region": context.scope.units, "year": years, "age": MOTHER_AGES}
    context.frames["fertility"] = long_frame(axes, rate=fertility.rates)
