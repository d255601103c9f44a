"""The closure of a table that rests on Lexis quotients."""

import numpy as np

from pyrlt.notes import Notebook
from pyrlt.settings import Settings
from pyrlt.tables.batch import Batch, Runner


def close_quotients(run: Runner, batch: Batch, settings: Settings, notebook: Notebook) -> Batch:
    closure = settings.closure
    counts = {"deaths": batch["crude.deaths"], "exposure": batch["crude.exposure"]}
    batch = run("close_table", batch, "closed", q=batch["q"], **counts, parent_q=batch["parent_q"], **closure.arguments)
    for each, cells in batch.flagged("closed.borrowed"):
        message = "an undefined q, or a q of 1, below the cut age is the parent's"
        notebook.add("warning", "borrowed", message, each.area.label, cells, each.period.years)
    ax = np.full(batch["closed.q"].shape, 0.5)
    ax[:, 0] = batch["crude.a0"]
    searched = closure.cut == "search" and closure.method == "denuit-goderniaux"
    return batch.having(
        ax=ax,
        omega=np.full(len(batch), ax.shape[1] - 1.0),
        fit_from=batch["closed.cut"] if searched else np.full(len(batch), float(closure.fit_from)),
    )
