"""Moves between regions that keep each one's own net migration, as the population accounts give it."""

import xarray as xr

from pyrlt.labelled import joined, labelled, labels_where
from pyrlt.languages import Message
from pyrlt.projection.accounts import population_accounts
from pyrlt.projection.cohorts import with_sums
from pyrlt.projection.context import Context
from pyrlt.projection.flows import recent_years
from pyrlt.projection.scope import AGES, BOTH_SEXES, generations

# Chosen once by back-tests, and the same for every country. docs/forecast-methods.md explains them.
YEARS, PRIOR, PENALTY = 5, 100, 10_000


def moving_rates(context: Context, net_moves: xr.DataArray | None = None) -> xr.DataArray:
    """Returns how far each region's rates of net migration lie above the nation's, by year, sex and age.

    Given the observed `net_moves` of a year, these are the rates of what is left, which is migration abroad.
    """
    scope, years, hierarchy = context.scope, recent_years(context, YEARS), context.view.dataset.hierarchy
    accounts = population_accounts(context, scope.regions, years)
    message = Message("no-accounts.region" if net_moves is None else "no-accounts.abroad")
    for region in labels_where(accounts.net.isnull().all(["year", "sex", "age"])):
        context.note_log.add("warning", message, region, len(years), years)
    if net_moves is not None:
        accounts = accounts._replace(net=accounts.net - net_moves * (accounts.end > 0))

    # A region above those projected has the sum of their accounts, so that it needs no data of its own.
    members: dict[str, list[str]] = {}
    for region in scope.regions:
        for code in hierarchy.ancestors(region):
            members.setdefault(code, []).append(region)
    counts = {name: with_sums(getattr(accounts, name).fillna(0), members) for name in ("net", "end")}
    excess, rates = labelled(0.0, region=[scope.nation], sex=BOTH_SEXES, age=AGES), []
    for codes in generations(hierarchy, scope.regions):
        parents = [next(hierarchy.ancestors(code)) for code in codes]
        found = context.run.require(
            "regional_migration_rates",
            **{name: values.sel(region=codes) for name, values in counts.items()},
            **{
                f"parent_{name}": values.sel(region=parents).assign_coords(region=codes)
                for name, values in (counts | {"excess": excess}).items()
            },
            prior=PRIOR,
            penalty=PENALTY,
            horizon=scope.horizon if net_moves is None else len(scope.years),
            persistence=context.settings.migration.regional_persistence,
        )
        excess = found["excess"]
        rates.append(found["rate"])
    return joined("region", rates).reindex(region=list(scope.units), fill_value=0.0)
