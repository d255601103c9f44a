"""The stages of a projected population, each with its figures and its conventions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.methods.arrays import Mask
from pyrlt.settings.projection import NO_MIGRATION
from pyrlt.validating.explain_projection.trial import Stage, Trial, closest, combinations, is_shown

OLDEST = 130
PEOPLE = "quantity == 'population'"
MOTHERS = {"fertility.age": ("completed", "reached"), "fertility.mothers": ("mean", "survivors", "start")}
TIMING = {"migration.timing": ("evenly", "end", "halves")}
INFANTS = {"evenly": "migration.infants_at_risk", "halves": "migration.boys_from_girls"}  # by the timing
SECANT_STEPS, MOST_DIGITS = 3, 9


def _base(trial: Trial) -> Mask:
    return trial.where(f"{PEOPLE} and ahead == 0 or quantity == 'start' and ahead == 1")


def cohorts(trial: Trial) -> Mask:
    """Marks the people of the base, until they reach the open group."""
    return trial.where(f"{PEOPLE} and 0 < ahead <= first and last < {TOP}")


def _survival(trial: Trial) -> Mask:
    """Marks the cohorts that have had no migrants."""
    frames, cells = trial.figures.built.frames, trial.figures.cells
    if "components" not in frames or frames["components"]["internal"].any():
        return np.zeros(len(cells), dtype=bool)
    flows = frames["migration"]
    ages = np.unique(flows["age"][flows.filter(["immigrants", "emigrants", "proportion"]).fillna(0).any(axis=1)])
    met = np.searchsorted(ages, cells["first"] - cells["ahead"]) < np.searchsorted(ages, cells["last"], "right")
    closed = [name for name, each in trial.settings.scenarios.items() if each.migration == NO_MIGRATION]
    return cohorts(trial) & (~met | trial.where(f"scenario in {closed}"))


def _migration(trial: Trial) -> Mask:
    return (cohorts(trial) & ~_survival(trial)) | trial.where("quantity in ('immigrants', 'emigrants') and first >= 0")


def _births(trial: Trial) -> Mask:
    events = "ahead > 0 and quantity in ('births', 'rate', 'tfr')"
    return trial.where(f"{PEOPLE} and first < ahead and last < {TOP} or {events}")


def _last_age(trial: Trial) -> Mask:
    return trial.where(f"{PEOPLE} and 0 < ahead <= first and last >= {TOP}")


def _of_survival(trial: Trial) -> dict[str, Any]:
    options: dict[str, Any] = {"mortality.age": ("completed", "reached")}
    if trial.figures.has_regions:
        options["projection.consistency"] = ("top-down", "bottom-up")
    return options


def _surviving(trial: Trial, _: Mask) -> Iterator[Trial]:
    return map(trial.having, combinations(_of_survival(trial)))


def _migrating(trial: Trial, _: Mask) -> Iterator[Trial]:
    """Survival is varied too, unless some figures have shown it."""
    options = {} if _survival(trial).any() else _of_survival(trial)
    if trial.figures.has_regions:
        options["migration.internal"] = (trial.settings.migration.internal, "none")
    options |= {"migration.emigration": ("counts", "rates")} | TIMING
    return map(trial.having, combinations(options))


def _born(trial: Trial, cells: Mask) -> Iterator[Trial]:
    """The mothers decide how many are born, and hardly the share of boys, so the two are found in turn."""
    options = MOTHERS if cohorts(trial).any() else TIMING | MOTHERS
    key = INFANTS.get(trial.settings.migration.timing)
    for infants in combinations({key: (True, False)} if key else {}):
        solved = _with_boys(trial.having(infants), cells)
        best = closest(map(solved.having, combinations(options)), cells)
        yield best.having({"projection.boys": trial.settings.projection.boys})
        if is_shown(trial, solved := _with_boys(best, cells), cells, by_year=True):
            yield closest((solved.having({"projection.boys": share}) for share in _short(solved, cells)), cells)


def _with_boys(trial: Trial, cells: Mask) -> Trial:
    """Solves for the share of boys that gives the old ratio of the sexes, by secants."""
    male, female = (cells & trial.where(f"sex == '{sex}'") for sex in ("male", "female"))
    old, slope = trial.figures.cells["old"].to_numpy(), 1.0

    def gap(of: Trial) -> float:
        ours, theirs = (each[male].sum() / each[male | female].sum() for each in (of.new, old))
        return float(ours - theirs)

    for _ in range(SECANT_STEPS if old[male].any() and old[female].any() else 0):
        if not slope > 0 or not abs(step := -gap(trial) / slope) > 1e-9:
            break
        before, trial = trial, trial.having({"projection.boys": trial.settings.projection.boys + step})
        slope = (gap(trial) - gap(before)) / step
    return trial


def _short(solved: Trial, cells: Mask) -> list[float]:
    """Lists the shares of boys that may fit, with the fewest digits first: as a share, or as boys for each girl."""
    share, figures = solved.settings.projection.boys, solved.figures.cells[cells]
    within = (figures["allowed"] / figures["old"]).min()
    near = []
    for digits in range(2, MOST_DIGITS + 1):
        per_hundred = round(100 * share / (1 - share), digits - 3)
        near += [round(share, digits), per_hundred / (100 + per_hundred)]
    return [each for each in near if abs(each - share) <= within] or [share]


def _ending(trial: Trial, cells: Mask) -> Iterator[Trial]:
    def having(ages: range) -> Iterator[Trial]:
        options = {"projection.last_age": ages, "projection.open_group": ("pooled", "apart")}
        return map(trial.having, combinations(options))

    yield (best := closest(having(range(TOP, OLDEST + 1, 5)), cells))
    age = best.settings.projection.last_age
    yield closest(having(range(max(age - 4, TOP), age + 5)), cells)


BASE = Stage("base", _base, "the counts of the base population")
POPULATION = (
    Stage("survival", _survival, "the mortality assumed, or migrants that this run lacks", _surviving, by_year=True),
    Stage("migration", _migration, "the migrants assumed, or the mortality at their ages", _migrating, by_year=True),
    Stage("births", _births, "the fertility assumed, or the deaths and migrants of infants", _born, False, True),
    Stage("the last age", _last_age, "the mortality assumed at the oldest ages, or their counts", _ending, False, True),
)
