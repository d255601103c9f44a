"""Projected mortality of the nation and its regions."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.engines.identity import Label, of_regions, of_sexes, of_years
from pyrlt.labelled import labelled
from pyrlt.methods.arrays import Array
from pyrlt.output.compact import compact_frame
from pyrlt.projection.closing import Closed, close, tabulate
from pyrlt.projection.context import Arguments, Context, Frames, long_frame
from pyrlt.projection.diagnostics import note_crossing
from pyrlt.projection.expectancy_targets import Start, quotients
from pyrlt.projection.guards import check_past
from pyrlt.projection.models import MODELS
from pyrlt.projection.models.bootstrap import Uncertainty
from pyrlt.projection.models.forecast import Forecast
from pyrlt.projection.open_ages import observe_all_ages
from pyrlt.projection.regional_mortality import regional_years, relate
from pyrlt.projection.scope import BOTH_SEXES, CENTRAL, HYPOTHESES
from pyrlt.projection.surface import fitted_years

REMNANT = 1e-4  # of a cohort, that may outlive the horizon


class Mortality(NamedTuple):
    """The tables are hypothesis x region x sex x year x age, for the sexes of the scope."""

    hypotheses: tuple[str, ...]
    regions: tuple[str, ...]
    tables: Closed
    model: Frames  # of the nation's model, which are published with any region, as the regions rest on it
    fits: Frames  # of the regions
    uncertainty: Uncertainty | None = None  # none for a user's own rates


class LifeTables(NamedTuple):
    lived: Array  # Lx, laid out like Mortality's tables
    life_expectancy: pd.DataFrame
    mortality: pd.DataFrame


def model_mortality(context: Context) -> Mortality:
    """Fits the chosen model to the nation, relates the regions to it, meets the targets and closes the tables."""
    scope = context.scope
    others = [code for code in (*scope.sums, *scope.regions) if scope.with_population or code in scope.published]
    regions = (scope.nation, *others)
    years = fitted_years(context)
    surface = observe_all_ages(context, regions, years, regional_years(context, years))
    check_past(context, surface)
    forecast = _less_left_out(context, MODELS[context.settings.mortality.model](context, surface))
    exposure, a0 = (surface.latest(values)[:, :, None] for values in (surface.initial, surface.a0))

    q, kept, fits = quotients(context, Start(regions[:1], exposure[:1], a0[:1]), forecast), [0], {}
    if others and (related := relate(context, regions, surface, forecast.fitted_q, q)):
        exposure[related.rows], a0[related.rows] = related.exposure[:, :, None], related.a0[:, :, None]
        start = Start(tuple(regions[r] for r in related.rows), exposure[related.rows], a0[related.rows])
        regional_q = quotients(context, start, forecast._replace(log_m=related.log_m, shift=np.zeros(1)))
        q, kept = np.concatenate([q, regional_q], axis=1), [0, *related.rows]
        fits = {"regional_mortality": related.fits}
    regions = tuple(regions[r] for r in kept)
    tables = close(
        context, (HYPOTHESES, of_regions(regions), of_sexes(scope.sexes)), scope.years, q, exposure[kept], a0[kept]
    )
    return Mortality(HYPOTHESES, regions, tables, forecast.frames, fits, Uncertainty(surface.of(slice(1)), forecast))


def _less_left_out(context: Context, forecast: Forecast) -> Forecast:
    """Returns the forecast with the central hypothesis in the place of those that are left out."""
    if not context.left_out:
        return forecast
    rows = [CENTRAL if name in context.left_out else h for h, name in enumerate(HYPOTHESES)]
    log_m, shift = (values[rows] if len(values) > 1 else values for values in (forecast.log_m, forecast.shift))
    return forecast._replace(log_m=log_m, shift=shift)


def life_tables(context: Context, mortality: Mortality) -> LifeTables:
    """Works out the tables and the period and cohort life expectancies, also for both sexes together."""
    (q, ax), sexes = with_both_sexes(context, mortality.hypotheses, mortality.regions, mortality.tables)
    scope, years = context.scope, context.scope.years[: q.shape[3]]
    axes = {"hypothesis": mortality.hypotheses, "region": mortality.regions, "sex": sexes, "year": years}
    series = (mortality.hypotheses, of_regions(mortality.regions), of_sexes(sexes))
    lived, expectancy = np.empty(q[:, :, : len(scope.sexes)].shape), np.empty((*q.shape[:-1], 2))
    alive = np.empty(q.shape, dtype=bool)  # each table ends at its own omega
    for h, hypothesis in enumerate(mortality.hypotheses):  # in turn, as all columns of all tables can take a gigabyte
        table = tabulate(context, ([hypothesis], *series[1:], of_years(years)), Closed(q[h], ax[h]))
        lived[h], expectancy[h] = table["Lx"][0, :, : len(scope.sexes)], table["ex"][0][..., [0, 65]]
        alive[h] = table["lx"][0] > 0
    e0, e65 = np.moveaxis(expectancy, -1, 0)
    cohort = context.run.require_by_position("cohort_expectancy", series, q=q, ax=ax, remnant=REMNANT)
    life_expectancy = long_frame(axes, e0=e0, e65=e65, cohort_e0=cohort["e0"], cohort_e65=cohort["e65"])
    note_crossing(context, "e0", labelled(e0, **axes))
    return LifeTables(lived, life_expectancy, compact_frame(axes | {"age": range(q.shape[-1])}, alive, qx=q, ax=ax))


def with_both_sexes(
    context: Context, hypotheses: Sequence[str], regions: Sequence[str], tables: Closed
) -> tuple[Closed, tuple[str, ...]]:
    """Returns the tables and their sexes. Those of men and women are followed by that of both together."""
    (q, ax), sexes = tables, context.scope.sexes
    if sexes != BOTH_SEXES:
        return tables, sexes
    pairs: Arguments = {"male": q[:, :, 0], "female": q[:, :, 1], "male_ax": ax[:, :, 0], "female_ax": ax[:, :, 1]}
    labels = (hypotheses, [Label(code, code, "total") for code in regions], of_years(context.scope.years[: q.shape[3]]))
    both = context.run.require_by_position("combine_sexes", labels, **pairs, boys=context.settings.projection.boys)
    q, ax = (np.concatenate([values, both[name][:, :, None]], axis=2) for name, values in (("q", q), ("ax", ax)))
    return Closed(q, ax), (*sexes, "total")
