"""The evidence as one HTML page that needs no other file."""

import base64
import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

FLOOR = 1e-12  # where a difference of zero is drawn on the log scale


def evidence_page(context: Mapping[str, Any], by_age: Mapping[tuple[str, str], pd.Series]) -> str:
    """Returns the page, with a plot for each routine of its differences by age."""
    from pyrlt.output.html import render

    routines = dict.fromkeys(routine for routine, _ in by_age)
    plots = {r: _plot({quantity: v for (routine, quantity), v in by_age.items() if routine == r}) for r in routines}
    used = [each.terms for each in context["accepted"] if each.figures]
    let_pass = {name for terms in used for name in terms.tolerances or [f"against.{q}" for q in terms.quantities]}
    parts = {"plots": plots, "let_pass": let_pass, **context}
    # Which sections there are is known only once they are written, and the contents come before them.
    sections = re.findall(r'<h2 id="([^"]+)">([^<]+)</h2>', render("validation.html", sections=[], **parts))
    return render("validation.html", sections=sections, **parts)


def _plot(shares: Mapping[str, pd.Series]) -> str:
    # A Figure of its own, and not pyplot, so that the user's plots and threads are left alone.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6, 2.7))
    figure.subplots_adjust(left=0.17, right=0.75, bottom=0.18, top=0.96)
    axes = figure.add_subplot(yscale="log", xlabel="age", ylabel="difference / tolerance")
    for quantity, share in shares.items():
        drawn = share.sort_index().clip(FLOOR, 1 / FLOOR)
        alone = drawn.notna() & drawn.shift().isna() & drawn.shift(-1).isna()  # such as e0, which makes no line
        marks = {"marker": "o", "markersize": 5, "markevery": alone.tolist()} if alone.any() else {}
        axes.plot(drawn, label=quantity, linewidth=1.1, **marks)
    axes.axhline(1, color="#b00020", linestyle="--", linewidth=1, label="limit")
    highest = max(float(np.fmin(share.max(), 1 / FLOOR)) for share in shares.values())
    axes.set_ylim(FLOOR / 3, max(30, highest * 10))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(
        frameon=False,
        fontsize=9,
        handlelength=1.2,
        handletextpad=0.4,
        borderaxespad=0.1,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()
