"""Projected migrants under a hypothesis."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import Input, Output, Routine
from pyrlt.methods.migration.terms import COHORTS, TARGETS
from pyrlt.methods.population.meet_targets import through_targets
from pyrlt.methods.population.scale_to_total import SCALE_TO_TOTAL, scale_to_total
from pyrlt.methods.terms import AHEAD, PEOPLE

PROJECTED = (*AHEAD, *COHORTS)


def adjust_migration(
    immigrants: Array, emigrants: Array, pattern: Array, spread: Array, direction: Array, targets: Array
) -> Arrays:
    """Moves projected migrants by a hypothesis, and brings them to its targets for net migration or for the flows.

    The yearly balance N becomes N + direction spread, corrected to the net targets as in meet_targets. What it gains
    is added to the immigrants, and what it loses to the emigrants, each cohort taking its share of `pattern`. Then
    the yearly totals of a flow with targets are corrected to them, and its cohorts are scaled as in scale_to_total.
    """
    balance = (immigrants - emigrants).sum(axis=(2, 3))
    net = through_targets(balance + direction[:, None] * spread, targets[:, 2])
    added = (net - balance)[..., None, None] * pattern[:, None]
    flows = {"immigrants": immigrants + np.maximum(added, 0), "emigrants": emigrants + np.maximum(-added, 0)}
    status = np.zeros(len(net))
    for kind, (name, flow) in enumerate(flows.items()):
        cells = flow.reshape(*net.shape, -1)
        scaled = scale_to_total(cells, through_targets(cells.sum(axis=2), targets[:, kind]))
        flows[name], status = scaled["values"].reshape(flow.shape), np.maximum(status, scaled["status"])
    return flows | {"status": status}


ADJUST_MIGRATION = Routine.of(
    adjust_migration,
    source="docs/forecast-methods.md#reverting-migration",
    inputs=(
        Input("immigrants", PROJECTED, "the central immigrants"),
        Input("emigrants", PROJECTED, "the central emigrants"),
        Input("pattern", COHORTS, "each cohort's share of those added"),
        Input("spread", AHEAD, "net migrants between the central and an outer hypothesis"),
        Input("direction", (), "1 optimistic, 0 central, -1 pessimistic"),
        TARGETS,
    ),
    settings={},
    outputs=tuple(Output(name, PROJECTED, PEOPLE, "0 or more", finite=True) for name in ("immigrants", "emigrants")),
    refusals={1: SCALE_TO_TOTAL.refusals[1]._replace(remedy="change its target in migration.targets")},
)
