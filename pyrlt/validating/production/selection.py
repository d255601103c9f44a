"""Finds which rows an old file has, and their order, in terms that also hold for later data."""

from graphlib import CycleError, TopologicalSorter
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.errors import InputError
from pyrlt.exports.figures import FIGURE, Figures
from pyrlt.exports.texts import TIMES
from pyrlt.exports.views import View


def selection_lines(view: View, labels: pd.DataFrame, across: list[str], figures: Figures) -> dict[str, Any]:
    """`labels` has a row for each series and age of the file, in its order."""
    ours, is_withheld = figures.series(view), figures.are_withheld(view, labels)
    theirs = {str(key): list(labels[key].unique()) for key in labels}
    are_last = is_withheld.any() and is_withheld[is_withheld.argmax() :].all()
    lines: dict[str, Any] = {"order": _order(labels[~is_withheld] if are_last else labels, across)}
    lines["select"] = {key: own for key, own in theirs.items() if key not in (*TIMES, "age", "cohort")}
    if len(theirs["region"]) > 1:
        lines["region_order"] = _region_order(labels[~is_withheld] if are_last else labels, figures)
        # The data may gain a region, and a file of all regions then has it too.
        if "region" not in across and set(figures.series(view, with_refused=False)["region"]) <= set(theirs["region"]):
            del lines["select"]["region"]
    if view.by_age and labels.groupby(list(view.series))["age"].nunique().min() == len(theirs["age"]):
        lines["ages"] = _runs(theirs["age"])
    if "year" in labels:
        lines["ahead"] = years_ahead(labels["year"], view, figures)
    if not is_withheld.any():
        lines["withheld"] = "absent" if figures.are_withheld(view, ours).any() else "blank"
    elif are_last:
        lines["withheld"] = "last"
    return lines


def _region_order(labels: pd.DataFrame, figures: Figures) -> str | list[str]:
    """Returns an order that suits the regions of each sex and period, some of which may lack a few."""
    keys = [key for key in labels if key not in ("region", "age")]
    runs = [list(own.unique()) for _, own in labels.groupby(keys, sort=False)["region"]]
    pairs = {pair for run in runs for pair in pairwise(run)}
    orders: tuple[str | list[str], ...] = ([], "code", "name")
    for order in orders:
        rank = {code: at for at, code in enumerate(figures.ordered_regions(order))}
        if all(rank[first] < rank[second] for first, second in pairs):
            return order
    sorter = TopologicalSorter[str]()
    for first, second in sorted(pairs):
        sorter.add(second, first)
    try:
        return list(sorter.static_order())
    except CycleError:
        raise InputError("its regions are not in the same order throughout") from None


def _order(labels: pd.DataFrame, across: list[str]) -> list[str]:
    """Returns the keys that vary, the slowest first."""
    changes = {str(key): int((labels[key] != labels[key].shift()).sum()) for key in labels if labels[key].nunique() > 1}
    keys = sorted(changes, key=lambda key: (key in across, changes[key]))
    is_descending = {key: key in TIMES and labels[key].iloc[0] > labels[key].min() for key in keys}
    return ["-" * is_descending[key] + key for key in keys if key != FIGURE or key not in across]


def _runs(labels: list[str]) -> list[str]:
    """Writes three or more whole numbers in a row as 0..99."""
    texts = []
    places = enumerate(labels)
    for _, run in groupby(places, lambda each: int(each[1]) - each[0] if each[1].lstrip("-").isdigit() else each[1]):
        own = [label for _, label in run]
        texts += [f"{own[0]}..{own[-1]}"] if len(own) > 2 else own
    return texts


def years_ahead(years: pd.Series, view: View, figures: Figures) -> list[str]:
    """Returns a file's years as counted from the base year. An end that is the run's own is left open."""
    assert figures.base_year is not None
    theirs, ours = ({int(year) - figures.base_year for year in own} for own in (years, figures.series(view)["year"]))
    if theirs == ours:
        return []
    first, last = min(theirs), max(theirs)
    if theirs == ours.intersection(np.arange(first, last + 1).tolist()):
        return [f"{'' if first == min(ours) else first}..{'' if last == max(ours) else last}"]
    return _runs(list(map(str, sorted(theirs))))
