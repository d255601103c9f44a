"""Moves between regions that keep each one's own net migration, as the population accounts give it."""

from itertools import pairwise

import numpy as np

from pyrlt.engines.identity import of_regions
from pyrlt.languages import Message
from pyrlt.methods.arrays import Array
from pyrlt.projection.accounts import population_accounts
from pyrlt.projection.context import Context, positions
from pyrlt.projection.flows import recent_years

# Chosen once by back-tests, and the same for every country. docs/forecast-methods.md explains them.
YEARS, PRIOR, PENALTY = 5, 100, 10_000


def moving_rates(context: Context) -> Array:
    """Returns unit x year x sex x age: how far each region's rates of net migration lie above the nation's."""
    scope, years, hierarchy = context.scope, recent_years(context, YEARS), context.view.dataset.hierarchy
    accounts = population_accounts(context, scope.regions, years)
    for r in positions(np.isnan(accounts.net).all(axis=(1, 2, 3))):
        context.note_log.add("warning", Message("no-accounts.region"), scope.regions[r], len(years), years)

    # A region above those projected has the sum of their accounts, so that it needs no data of its own.
    lines = [[region, *hierarchy.ancestors(region)] for region in scope.regions]
    members: dict[str, list[int]] = {}
    for r, line in enumerate(lines):
        for code in line:
            members.setdefault(code, []).append(r)
    own = np.nan_to_num([accounts.net, accounts.end]).swapaxes(2, 3)
    sums = {code: own[:, rows].sum(axis=1) for code, rows in members.items()}
    parents = {code: parent for line in lines for code, parent in pairwise(line)}
    net, end = np.stack([sums[code] for code in parents], axis=1)
    parent_net, parent_end = np.stack([sums[code] for code in parents.values()], axis=1)
    found = context.run.require_by_position(
        "moving_gaps",
        (of_regions(parents),),
        years,
        net=net,
        end=end,
        parent_net=parent_net,
        parent_end=parent_end,
        prior=PRIOR,
        penalty=PENALTY,
    )
    gaps = dict(zip(parents, found["gap"], strict=True))
    rates = context.run.require_by_position(
        "damped_moves",
        (of_regions(scope.regions),),
        gap=[np.sum([gaps[code] for code in line[:-1]], axis=0) for line in lines],
        horizon=scope.horizon,
        persistence=context.settings.migration.regional_persistence,
    )["rate"]
    return np.concatenate([np.zeros_like(rates[:1]), rates])
