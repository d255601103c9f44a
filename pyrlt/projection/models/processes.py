"""The processes of a model's period indices and cohort effect: their central forecast, and paths around it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.labelled import Labelled, labelled
from pyrlt.methods.mortality.terms import CLIPPED
from pyrlt.projection.context import Context

# Each kind of draw has its own stream, so that none depends on how many of another are taken.
PERIOD_STREAM, COHORT_STREAM, DEATHS_STREAM = 1, 2, 3
NATION_CHANCE_STREAM, REGIONS_CHANCE_STREAM, REGIONS_FERTILITY_STREAM, REGIONS_MOVES_STREAM = 4, 5, 6, 7


def in_every_year(values: xr.DataArray, fill: float = np.nan) -> xr.DataArray:
    """Spreads observed years over consecutive ones, with `fill` in those that are left out."""
    return values.reindex(year=range(values.year[0].item(), values.year[-1].item() + 1), fill_value=fill)


def recent(index: xr.DataArray, count: int | None) -> xr.DataArray:
    """Returns an index in every year from the first of its last `count` fitted years; with no count, of all."""
    return in_every_year(index.tail(year=count) if count else index)


def years_after(values: xr.DataArray, last: int) -> range:
    """Returns the years that follow those of the values, up to `last`."""
    return range(values.year[-1].item() + 1, last + 1)


def path_labels(numbers: Sequence[int]) -> list[str]:
    return [f"path {number + 1}" for number in numbers]


def sample_label(number: int) -> str:
    return f"in sample {number + 1} of the bootstrap"


def of_paths(context: Context, numbers: Sequence[int], values: xr.DataArray) -> xr.DataArray:
    """Returns values by path, if they are by sample of the bootstrap. The paths take the samples in turn."""
    if "sample" not in values.dims:
        return values
    samples = [sample_label(number % context.settings.mortality.bootstrap) for number in numbers]
    return values.sel(sample=labelled(samples, path=path_labels(numbers))).drop_vars("sample")


def normal_draws(context: Context, numbers: Sequence[int], *stream: int, **sizes: int) -> xr.DataArray:
    """Returns each path's own draws. The time comes first among the `sizes`, so that later years are drawn later."""
    seed, shape = context.settings.paths.seed, list(sizes.values())
    generator, draws = np.random.RandomState(), np.empty((len(numbers), *shape))
    for row, number in enumerate(numbers):
        generator.seed([seed, number, *stream])
        draws[row] = generator.standard_normal(shape)
    return xr.DataArray(draws, {"path": path_labels(numbers)}, ("path", *sizes))


def forecast_terms(run: Runner, terms: Labelled, years: Sequence[int]) -> Labelled:
    """Returns the processes and their bx, with `log_m` and `sd` in the years asked for."""
    ahead = years_after(terms["kt"], years[-1])
    found = replace(run, projected=ahead).require("model_forecast", **terms, horizon=len(ahead))
    return found | {"bx": terms["bx"]} | {name: found[name].sel(year=list(years)) for name in ("log_m", "sd")}


def simulate_terms(processes: Labelled, context: Context, numbers: Sequence[int], years: Sequence[int]) -> xr.DataArray:
    """Returns each path's deviations of log m at the fitted ages. The sexes share their draws."""
    ahead = years_after(processes["shocks"], years[-1])
    period = normal_draws(
        context, numbers, PERIOD_STREAM, year_ahead=len(ahead), year=processes["shocks"].sizes["year"]
    )
    names = ("bx", "persistence", "shocks", "cohort_persistence", "cohort_shocks")
    cohorts = processes["cohort_shocks"].sizes["birth_year"]
    return context.run.require(
        "model_deviations",
        **{name: of_paths(context, numbers, processes[name]) for name in names},
        draws=period.assign_coords(year_ahead=ahead),
        cohort_draws=normal_draws(
            context, numbers, COHORT_STREAM, birth_ahead=len(ahead) + CLIPPED, birth_year=cohorts
        ),
    )["deviation"].sel(year=list(years))
