"""Checks on tables that both engines may compute alike, and that are still not to be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from pyrlt.engines.runner import Refusal
from pyrlt.languages import Message
from pyrlt.methods.closure.models import CLOSURES
from pyrlt.methods.contract import Reason
from pyrlt.methods.graduation.check_graduation import BANDS
from pyrlt.methods.graduation.terms import NO_FIT, POOR_FIT
from pyrlt.tables.series import Series
from pyrlt.tables.stages import Batch, Context, Crude, Graduated, Residuals

FEW_DEATHS, FEW_PERSON_YEARS = 100, 5000
OLD, MANY = 70, 1000  # so many people of this age or more expect at least five deaths anywhere
LIFE_SPAN = (20, 92)
OLDEST, OLD_AGE_MARGIN, BEYOND_CHANCE = 85, 0.1, 3


def check_graduation(context: Context, crude: Crude, graduated: Graduated) -> Residuals:
    """Compares the graduations with their deaths, and refuses those that miss them by far."""
    run = context.run
    found = run.attempt_by_position(
        "check_graduation", [crude.series], deaths=crude.deaths, exposure=crude.exposure, q=graduated.q
    )
    residuals = Residuals(**{name: values for name, values in found.items() if name != "status"})
    for each, misfit in _misfits(crude.series, residuals, NO_FIT):
        run.refused[each] = Refusal("graduation", Reason(misfit, "use another method or a longer period"))
    return residuals


def _misfits(series: list[Series], residuals: Residuals, degree: int) -> Iterator[tuple[Series, Message]]:
    """Yields the graduations that miss their deaths by this degree or more, each with its youngest such band."""
    missed = residuals.misfit >= degree
    for row in np.flatnonzero(missed.any(axis=1)):
        band = int(missed[row].argmax())
        deaths = {"expected": residuals.expected[row, band], "observed": residuals.observed[row, band]}
        yield series[row], Message("poor-fit.deaths", ages=BANDS[band], **deaths)


def warn_of_tables(context: Context, batch: Batch) -> None:
    deaths, exposure, e0 = batch.crude.deaths, batch.crude.exposure, batch.table["ex"][:, 0]
    checks = {
        "few-deaths": deaths.sum(axis=1).round(6) < FEW_DEATHS,
        "few-person-years": batch.residuals.person_years.round(6) < FEW_PERSON_YEARS,
        "no-deaths": ((deaths.round(6) == 0) & (exposure.round(6) >= MANY))[:, OLD:],
        "implausible-e0": (e0 < LIFE_SPAN[0]) | (e0 > LIFE_SPAN[1]),
    }
    limits = {"deaths": FEW_DEATHS, "years": FEW_PERSON_YEARS, "age": OLD, "people": MANY}
    for kind, flags in checks.items():
        context.warn_flagged(kind, batch.series, flags, low=LIFE_SPAN[0], high=LIFE_SPAN[1], **limits)
    for each, misfit in _misfits(batch.series, batch.residuals, POOR_FIT):
        context.warn(Message("poor-fit", misfit=misfit, sex=each.sex), each)


def warn_of_old_ages(context: Context, batches: Sequence[Batch]) -> None:
    """Says once for each closure if it implies other deaths at the oldest ages than were observed, beyond chance."""
    for name, model in CLOSURES.items():
        own = [each for each in batches if each.closed.closure == name]
        ratios = np.concatenate([[], *(each.closed.old_age_ratio for each in own)])
        deaths = np.concatenate([[], *(np.nansum(each.crude.deaths[:, OLDEST:], axis=1) for each in own)])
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
