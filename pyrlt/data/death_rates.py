"""Central death rates that come with no counts, and the mistakes that are common in them."""

import re

import numpy as np
import pandas as pd

from pyrlt.data.records import ALL, SERIES, Records
from pyrlt.errors import InputError
from pyrlt.languages import words
from pyrlt.reading.fields import OPEN, UNKNOWN
from pyrlt.reading.table import Source

TELLING_AGES = range(60, 90)
USUAL = (0.002, 1.0)  # the median rate at those ages lies between these in any population
QUOTIENTS = (
    "probabilities of dying, and the models take central death rates. Give those, or turn each q into "
    "m = q / (1 - q / 2)"
)


def names_quotients(text: str) -> bool:
    return bool(re.search(rf"\b{words.pattern('quotients')}\b", words.plain(text)))


def refuse_named_quotients(source: Source) -> None:
    """Refuses a table whose title, or whose only column of figures, speaks of probabilities."""
    for text in filter(names_quotients, (*source.titles, *(() if "rate" in source.cells else source.cells))):
        raise InputError(f"{source.name}: '{text[:120]}' says that these are {QUOTIENTS}.")


def scale_problem(age: np.ndarray, rate: np.ndarray, series: np.ndarray) -> tuple[int, str] | None:
    """Returns a row whose series cannot hold deaths per person-year, with the reason."""
    rows = pd.DataFrame({"age": age, "rate": rate})
    median = rows["rate"].where(rows["age"].isin(TELLING_AGES) & (rows["rate"] > 0)).groupby(series).transform("median")
    is_last = rows["age"] == rows["age"].groupby(series).transform("max")
    per_person = "A death rate is deaths per person-year, such as 0.015 at age 65"
    checks = (
        ((median > USUAL[1]) & (rate > USUAL[1]), f"is too high. {per_person}: divide rates per 1,000 by 1,000."),
        ((median < USUAL[0]) & rows["age"].isin(TELLING_AGES), f"is too low. {per_person}: correct their scale."),
        (is_last & (rows["rate"][is_last] == 1).all(), f"ends every year, so these look like {QUOTIENTS}."),
    )
    for wrong, problem in checks:
        if wrong.any():
            return int(wrong.argmax()), f"the rate {rate[wrong.argmax()]:g} {problem}"
    return None


def known_rates(source: Source, rows: Records) -> Records:
    """Returns the rows that have the rate of an age. Whether a gap matters depends on the ages and years fitted."""
    rows = rows.without(np.isnan(rows.value) | rows.is_total() | np.isin(rows.first, (ALL, UNKNOWN)))
    if (grouped := np.flatnonzero((rows.first != rows.last) & (rows.last != OPEN))).size:
        problem = "death rates must be by single age, but for an open group. Give those, or deaths and exposures."
        source.refuse(int(rows.position[grouped[0]]), "age", problem, len(grouped) - 1)
    if found := scale_problem(rows.first, rows.value, rows.key(*SERIES)):
        source.refuse(int(rows.position[found[0]]), "rate", found[1])
    return rows.take(np.argsort(rows.key(*SERIES, "first"), kind="stable"))
