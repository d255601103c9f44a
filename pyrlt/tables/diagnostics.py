"""Checks on tables that both engines may compute alike, and that are still not to be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from pyrlt.context import Context
from pyrlt.engines.runner import Refusal
from pyrlt.languages import Message
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.contract import Reason
from pyrlt.methods.graduation.check_graduation import BANDS, NO_FIT, POOR_FIT
from pyrlt.tables.stages import Batch, Described, described, gathered, note, warn_flagged

FEW_DEATHS, FEW_PERSON_YEARS = 100, 5000
OLD, MANY = 70, 1000  # so many people of this age or more expect at least five deaths anywhere
LIFE_SPAN = (20, 92)
OLDEST, OLD_AGE_MARGIN, BEYOND_CHANCE = 85, 0.1, 3


def check_graduation(context: Context, crude: xr.Dataset, q: xr.DataArray) -> xr.Dataset:
    """Compares the graduations with their deaths, and refuses those that miss them by far."""
    residuals = gathered(
        context.run.attempt("check_graduation", deaths=crude["deaths"], exposure=crude["exposure"], q=q)
    )
    for each, misfit in _misfits(residuals, NO_FIT):
        context.run.refused[each.label] = Refusal("graduation", Reason(misfit, "use another method or a longer period"))
    return residuals


def warn_of_poor_fits(context: Context, residuals: xr.Dataset) -> None:
    for each, misfit in _misfits(residuals, POOR_FIT):
        note(context, Message("poor-fit", misfit=misfit, sex=each.sex or "total"), each)


def _misfits(residuals: xr.Dataset, degree: int) -> Iterator[tuple[Described, Message]]:
    """Yields the graduations that miss their deaths by this degree or more, each with its youngest such band."""
    missed = residuals["misfit"] >= degree
    if not missed.any():
        return
    youngest = residuals.assign(first=missed.argmax("band")).isel(series=missed.any("band").values)
    youngest = youngest.isel(band=youngest["first"])
    figures = (youngest[name].values for name in ("first", "expected", "observed"))
    for each, band, expected, observed in zip(described(youngest), *figures, strict=True):
        yield each, Message("poor-fit.deaths", ages=BANDS[band], expected=expected, observed=observed)


def warn_of_tables(context: Context, batch: Batch) -> None:
    deaths, exposure, age = (batch.crude.variables[name] for name in ("deaths", "exposure", "age"))
    e0 = batch.table["ex"].sel(age=0).variable
    checks = {
        "few-deaths": deaths.sum("age", skipna=False).round(6) < FEW_DEATHS,
        "few-person-years": batch.residuals.variables["person_years"].round(6) < FEW_PERSON_YEARS,
        "no-deaths": ((deaths.round(6) == 0) & (exposure.round(6) >= MANY) & (age >= OLD)).any("age"),
        "implausible-e0": ((e0 < LIFE_SPAN[0]) | (e0 > LIFE_SPAN[1])) & (not batch.first_age),
    }
    limits = {"deaths": FEW_DEATHS, "years": FEW_PERSON_YEARS, "age": OLD, "people": MANY}
    for kind, flags in checks.items():
        warn_flagged(context, kind, batch.crude["top"].copy(data=flags), low=LIFE_SPAN[0], high=LIFE_SPAN[1], **limits)
    warn_of_poor_fits(context, batch.residuals)


def warn_of_old_ages(context: Context, batches: Sequence[Batch]) -> None:
    """Says once for each closure if it implies other deaths at the oldest ages than were observed, beyond chance."""
    for name, model in CLOSURES.items():
        own = [each for each in batches if each.closed.attrs["closure"] == name]
        ratios = np.concatenate([[], *(each.closed["old_age_ratio"] for each in own)])
        deaths = np.concatenate([[], *(each.crude["deaths"].sel(age=slice(OLDEST, None)).sum("age") for each in own)])
        # The root of a count has a standard error of a half.
        real = model.adds_old_age_deaths | (2 * np.abs(np.sqrt(ratios) - 1) * np.sqrt(deaths) > BEYOND_CHANCE)
        off = ratios[real & (np.abs(ratios - 1) > OLD_AGE_MARGIN)]
        if off.size:
            advice = "" if model.needs_exposure else Message("old-age-deaths.advice")
            figures = {"off": off.size, "tables": ratios.size, "median": np.median(off), "advice": advice}
            if model.adds_old_age_deaths:
                context.note_log.add("info", Message("old-age-deaths.known", **figures), cells=off.size)
            else:
                context.note_log.add("warning", Message("old-age-deaths", **figures), cells=off.size)
