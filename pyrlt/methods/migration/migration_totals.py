"""The hypotheses of migration."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays, ratio, settled
from pyrlt.methods.contract import Input, Output, Reason, Routine
from pyrlt.methods.migration.terms import TARGETS
from pyrlt.methods.population.meet_targets import through_targets
from pyrlt.methods.terms import AHEAD, PEOPLE


def migration_totals(
    immigrants: Array, emigrants: Array, sigma: Array, direction: Array, targets: Array, z: float, widening_years: float
) -> Arrays:
    """Gives the yearly totals of immigrants I and emigrants E under a hypothesis, corrected to their targets.

        s(h) = direction z sqrt(min(h, widening_years))         h years ahead
        I    = immigrants exp(s sigma(I)),    E = emigrants exp(-s sigma(E))

    Each flow is then corrected to its own targets, as in `meet_targets`. Last, I - E is corrected to the net targets,
    and each year's balance is reached with I f and E / f.
    """
    spread = direction[:, None] * z * np.sqrt(np.minimum(np.arange(1, immigrants.shape[1] + 1), widening_years))
    has_target = ~np.isnan(targets).all(axis=2)
    impossible = np.zeros(len(direction), dtype=bool)
    flows = []
    hypothesis = (immigrants * np.exp(spread * sigma[:, :1]), emigrants * np.exp(-spread * sigma[:, 1:]))
    for flow, moved in enumerate(hypothesis):
        corrected = through_targets(moved, targets[:, flow])
        impossible |= (settled(corrected) < 0).any(axis=1) | (has_target[:, flow] & ~settled(moved).any(axis=1))
        flows.append(np.maximum(corrected, 0))

    # f solves arriving f - leaving / f = net.
    arriving, leaving = flows
    net = through_targets(arriving - leaving, targets[:, 2])
    root = np.sqrt(net**2 + 4 * arriving * leaving)
    factor = np.where(net >= 0, ratio(net + root, 2 * arriving), ratio(2 * leaving, root - net))
    # A flow alone cannot give a balance of the other's sign, nor of zero.
    factor[((settled(arriving) == 0) & (settled(net) >= 0)) | ((settled(leaving) == 0) & (settled(net) <= 0))] = np.nan
    factor[~has_target[:, 2:] | ((settled(arriving) == 0) & (settled(leaving) == 0) & (settled(net) == 0))] = 1
    impossible |= ~(factor > 0).all(axis=1)
    return {"status": impossible.astype(float), "immigrants": arriving * factor, "emigrants": ratio(leaving, factor)}


MIGRATION_TOTALS = Routine.of(
    migration_totals,
    source="docs/projection-methods.md#migration",
    inputs=(
        Input("immigrants", AHEAD, "the central totals"),
        Input("emigrants", AHEAD, "likewise"),
        Input("sigma", ("flow",), "of immigration, then emigration"),
        Input("direction", (), "1 optimistic, 0 central, -1 pessimistic"),
        TARGETS,
    ),
    settings={"z": "the normal quantile of the outer hypotheses", "widening_years": "they stop widening after so many"},
    outputs=(
        Output("immigrants", AHEAD, PEOPLE, "the totals", finite=True),
        Output("emigrants", AHEAD, PEOPLE, "likewise", finite=True),
    ),
    refusals={1: Reason("the targets make a flow negative, or need one that is always zero")},
)
