"""Finds which rows an old file has, and their order, in terms that also hold for later data."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.errors import InputError
from pyrlt.exports.figures import FIGURE, Figures
from pyrlt.exports.texts import TIMES
from pyrlt.exports.views import View


def selection_lines(view: View, labels: pd.DataFrame, across: list[str], figures: Figures) -> dict[str, Any]:
    """`labels` has a row for each series and age of the file, in its order."""
    ours, theirs = figures.series(view), {str(key): list(labels[key].unique()) for key in labels}
    lines: dict[str, Any] = {"order": _order(labels, across)}
    # Regions may be added to the data, and a file of all regions then has them too.
    is_every_region = (
        "region" in ours and 1 < len(theirs["region"]) == ours["region"].nunique() and "region" not in across
    )
    fixed = [
        key for key in theirs if key not in (*TIMES, "age", "cohort") and not (key == "region" and is_every_region)
    ]
    lines["select"] = {key: theirs[key] for key in fixed}
    if is_every_region and theirs["region"] != [code for code in figures.regions if code in set(theirs["region"])]:
        lines["regions_first"] = theirs["region"]
    if view.by_age and labels.groupby(list(view.series))["age"].nunique().min() == len(theirs["age"]):
        lines["ages"] = _runs(theirs["age"])
    if "year" in labels and figures.base_year is not None:
        lines["ahead"] = _ahead(*({int(year) - figures.base_year for year in own["year"]} for own in (labels, ours)))
    withheld = len(ours) - len(figures.series(view, with_refused=False))
    has_rows = len(labels[list(view.series)].drop_duplicates().merge(figures.series(view, with_refused=False)))
    if withheld and has_rows == len(labels[list(view.series)].drop_duplicates()):
        lines["withheld"] = "absent"
    return lines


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


def _ahead(theirs: set[int], ours: set[int]) -> list[str]:
    """Returns a file's years as counted from the base year. An end that is the run's own is left open."""
    if not theirs <= ours:
        raise InputError("it has years that the run has not")
    if theirs == ours:
        return []
    first, last = min(theirs), max(theirs)
    if theirs == ours.intersection(np.arange(first, last + 1).tolist()):
        return [f"{'' if first == min(ours) else first}..{'' if last == max(ours) else last}"]
    return _runs(list(map(str, sorted(theirs))))
