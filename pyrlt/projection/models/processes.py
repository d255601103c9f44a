"""The processes of a model's period indices and cohort effect: their central forecast, and paths around it."""

from typing import NamedTuple

import numpy as np

from pyrlt.engines.identity import of_regions, of_sexes
from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.mortality.terms import CLIPPED
from pyrlt.projection.context import Arguments, Context

# Each kind of draw has its own stream, so that none depends on how many of another are taken.
PERIOD_STREAM, COHORT_STREAM, DEATHS_STREAM = 1, 2, 3
NATION_CHANCE_STREAM, REGIONS_CHANCE_STREAM, REGIONS_FERTILITY_STREAM, REGIONS_MOVES_STREAM = 4, 5, 6, 7


class Terms(NamedTuple):
    """A fitted model. The arrays are 1 x sex x the axes of the routine `model_forecast`."""

    years: range
    ax: Array
    bx: Array
    kt: Array
    gc: Array
    reverting: Array


def in_every_year(values: Array, years: list[int], axis: int, fill: float) -> Array:
    """Spreads an axis of observed years over consecutive ones, with `fill` in those that are left out."""
    observed = np.moveaxis(values, axis, 0)
    spread = np.full((years[-1] - years[0] + 1, *observed.shape[1:]), fill)
    spread[np.array(years) - years[0]] = observed
    return np.moveaxis(spread, 0, axis)


def path_labels(numbers: range) -> list[str]:
    return [f"path {number + 1}" for number in numbers]


def forecast_terms(context: Context, terms: Terms) -> Arrays:
    """Returns the processes, with `log_m` and `sd` in the projected years."""
    scope, inputs = context.scope, terms._asdict()
    axes, years = (of_regions([scope.nation]), of_sexes(scope.sexes)), inputs.pop("years")
    found = context.run.require_by_position(
        "model_forecast", axes, years, **inputs, horizon=scope.years[-1] - years[-1]
    )
    return found | {name: found[name][:, :, -len(scope.years) :] for name in ("log_m", "sd")}


def simulate_terms(terms: Terms, processes: Arrays, context: Context, numbers: range, horizon: int) -> Array:
    """Returns deviations of log m, as path x sex x projected year x fitted age. The sexes share their draws."""
    steps, seed = context.scope.years[horizon - 1] - terms.years[-1], context.settings.paths.seed

    def draws(stream: int, *shape: int) -> Array:
        each = [np.random.RandomState([seed, number, stream]).standard_normal(shape) for number in numbers]
        return np.array(each)[:, None]

    names = ("persistence", "shocks", "cohort_persistence", "cohort_shocks")
    inputs: Arguments = {name: processes[name] for name in names}
    inputs["draws"] = draws(PERIOD_STREAM, steps, len(terms.years))
    inputs["cohort_draws"] = draws(COHORT_STREAM, steps + CLIPPED, terms.gc.shape[-1])
    axes = (path_labels(numbers), of_sexes(context.scope.sexes))
    return context.run.require_by_position("model_deviations", axes, terms.years, bx=terms.bx, **inputs)["deviation"][
        :, :, -horizon:
    ]
