"""Moving projected mortality along its model's direction, so that e0 meets its targets."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pyrlt.engines.identity import Label, of_regions, of_sexes, of_years
from pyrlt.engines.runner import RefusedError
from pyrlt.languages import Message, Reason
from pyrlt.methods.arrays import Array
from pyrlt.projection.closing import close, tabulate
from pyrlt.projection.context import Arguments, Context, positions
from pyrlt.projection.models.forecast import Forecast
from pyrlt.projection.scope import CENTRAL, HYPOTHESES

FIRST_TRIAL = 10  # a direction adds up to about 1 over 100 ages, so this moves m by about 10%
MOST_TRIALS, LARGEST_GAP = 60, 1e-8


class Start(NamedTuple):
    """What some regions are closed with: region x sex x 1 (x age)."""

    regions: tuple[str, ...]
    exposure: Array
    a0: Array


def quotients(context: Context, start: Start, forecast: Forecast) -> Array:
    """Returns q before closure, with the targets met: hypothesis x region x sex x year x age."""
    axes = (HYPOTHESES, of_regions(start.regions), of_sexes(context.scope.sexes), of_years(context.scope.years))
    shift = np.broadcast_to(forecast.shift, tuple(map(len, axes)))
    if (corrected := _corrected(context, start, forecast, shift, ["central"])) is not shift:
        shift = context.run.require_by_position(
            "meet_targets",
            axes[:3],
            path=shift,
            target=shift * np.nan,
            before=shift[CENTRAL],
            after=corrected[CENTRAL],
            by="difference",
        )["path"]
    shift = _corrected(context, start, forecast, shift, ["pessimistic", "optimistic"])
    direction = forecast.direction[:, None]
    return context.run.require_by_position("project_quotients", axes, log_m=forecast.log_m, bx=direction, shift=shift)[
        "q"
    ]


def _corrected(context: Context, start: Start, forecast: Forecast, shift: Array, hypotheses: Collection[str]) -> Array:
    """Corrects the shift to the targets of some hypotheses. Returns `shift` itself if they have none."""
    scope, settings = context.scope, context.settings.mortality
    needed = np.full(shift.shape, np.nan)
    for h, r, s in np.ndindex(*shift.shape[:3]):
        given = settings.targets if start.regions[r] == scope.nation else settings.region_targets.get(start.regions[r])
        by_sex = {str(sex): by_year for sex, by_year in (given or {}).get(HYPOTHESES[h], {}).items()}
        if HYPOTHESES[h] in hypotheses and by_sex.get(scope.sexes[s]):
            targets = context.path(by_sex[scope.sexes[s]])
            needed[h, r, s, ~np.isnan(targets)] = _search(context, start, forecast, shift, (h, r, s), targets)
    if np.isnan(needed).all():
        return shift
    return context.run.require_by_position(
        "meet_targets",
        (HYPOTHESES, of_regions(start.regions), of_sexes(scope.sexes)),
        path=shift,
        target=needed,
        before=shift,
        after=shift,
        by="difference",
    )["path"]


def _search(
    context: Context, start: Start, forecast: Forecast, shifts: Array, cell: tuple[int, int, int], targets: Array
) -> Array:
    """Finds the shifts that give one series its e0, in all its target years at once.

    Each trial goes through the same routines as the published table, so a user's own closure meets the target too.
    """
    (h, r, s), at = cell, positions(~np.isnan(targets))
    series, years = f"{HYPOTHESES[h]} {start.regions[r]} {context.scope.sexes[s]}", [context.scope.years[t] for t in at]
    axes = ([Label(f"{series} (target search)", start.regions[r], context.scope.sexes[s])], of_years(years))
    log_m = np.broadcast_to(forecast.log_m, (*shifts.shape, forecast.log_m.shape[-1]))[h, r, s, at]

    def e0(shift: Array) -> Array:
        q = context.run.require_by_position(
            "project_quotients", axes, log_m=log_m, bx=forecast.direction[s], shift=shift
        )["q"]
        closed = close(context, axes[:1], years, q, start.exposure[r, s], start.a0[r, s])
        return tabulate(context, axes, closed)["ex"][..., 0]

    following = shifts[h, r, s, at][None]
    shift, reached = following + FIRST_TRIAL, e0(following + FIRST_TRIAL)
    for _ in range(MOST_TRIALS):
        earlier, shift, reached = (shift, reached), following, e0(following)
        trials: Arguments = {"shift": shift, "e0": reached, "earlier_shift": earlier[0], "earlier_e0": earlier[1]}
        step = context.run.require_by_position("expectancy_step", axes, target=targets[at], **trials)
        if np.array_equal(following := step["shift"], shift):
            break
    if (gap := np.abs(step["gap"])).max() > LARGEST_GAP:
        missed = targets[at][gap.argmax()]
        raise RefusedError(Message("refused.e0", series=series, target=missed, advice=Reason(forecast.advice)))
    return shift[0]
