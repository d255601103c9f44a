"""Totals that do not go with each other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyrlt.data.anomalies.finding import Finding, beyond_chance
from pyrlt.data.anomalies.panel import STANDARD
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.completion import BOYS
from pyrlt.data.layouts import MID_YEAR
from pyrlt.languages import Message
from pyrlt.notes import year_spans

DEATH_RATES = (0.001, 0.1)
USUAL_TO_HIGHEST = 4  # where the data begin late, the limit rises by so many times the usual rate of their first age
BOYS_MARGIN = 0.02
BIRTHS_MARGIN, EXPOSURE_MARGIN = 0.02, 0.05
BALANCE_MARGIN = 0.005


class Comparison(NamedTuple):
    """Arrays are region x year. `key` and `meaning` are keys of the word file."""

    key: str
    meaning: str
    table: str
    observed: np.ndarray
    expected: np.ndarray
    odd: np.ndarray


def find_odd_levels(selection: Selection) -> Iterator[Finding]:
    """One finding for a region, with the figures of the latest of its odd years."""
    years, regions, sex = selection.years, selection.regions, selection.widest_sex
    for rule in _comparisons(selection, sex):
        judged = rule.odd & selection.judged(rule.table)
        for r in np.flatnonzero(judged.any(axis=1)):
            odd = np.flatnonzero(judged[r])
            observed, expected = rule.observed[r, odd[-1]], rule.expected[r, odd[-1]]
            message = Message(rule.key, observed=observed, expected=expected, year=years[odd[-1]])
            place = (rule.table, regions[r], sex, year_spans(years[y] for y in odd), "")
            yield Finding(message.kind, *place, observed, expected, message, Message(rule.meaning))


def _comparisons(selection: Selection, sex: str) -> Iterator[Comparison]:
    deaths, start, births = (selection.totals(table, sex) for table in ("deaths", "population", "births"))
    end = np.pad((start / selection.territory)[:, 1:], ((0, 0), (0, 1)), constant_values=np.nan)
    people = np.where(np.isnan(start + end), np.fmax(start, end), (start + end) / 2)
    mid_year, exposure = (selection.totals(table, sex) for table in (MID_YEAR, "exposure"))
    for other in (mid_year, exposure):
        people = np.where(np.isnan(people), other, people)

    first = selection.dataset.first_age
    highest = DEATH_RATES[1] + (USUAL_TO_HIGHEST * STANDARD[first] if first else 0)
    limit = np.clip(deaths, DEATH_RATES[0] * people, highest * people)
    odd = beyond_chance(deaths - limit, np.maximum(deaths, limit))
    for key, side in (("death-rate.high", deaths > limit), ("death-rate.low", deaths < limit)):
        yield Comparison(key, "death-rate.meaning", "deaths", deaths, limit, odd & side)

    boys, girls = (selection.totals("births", each) for each in ("male", "female"))
    usual = BOYS * (boys + girls)
    odd = _apart(boys, usual, BOYS_MARGIN * (boys + girls), (boys + girls) / 4)
    yield Comparison("sex-ratio", "sex-ratio.meaning", "births", boys, usual, odd)

    if sex == "total":
        by_age = selection.totals("births_by_age", sex)
        odd = _apart(by_age, births, BIRTHS_MARGIN * births, 0 * births)
        yield Comparison(
            "tables-disagree.births", "tables-disagree.meaning-births", "births_by_age", by_age, births, odd
        )

    mean = (start + end) / 2
    odd = _apart(mid_year, mean, EXPOSURE_MARGIN * mean, 0 * mean)
    yield Comparison("tables-disagree.mid-year", "tables-disagree.meaning-mid-year", MID_YEAR, mid_year, mean, odd)

    mean = np.where(np.isnan(mean), mid_year, mean)
    odd = _apart(exposure, mean, EXPOSURE_MARGIN * mean, 0 * mean)
    yield Comparison("tables-disagree.exposure", "tables-disagree.meaning-exposure", "exposure", exposure, mean, odd)

    # Only a country is sure to have all of its moves in the files of migrants.
    is_country = np.array([[selection.dataset.hierarchy[code].parent is None] for code in selection.regions])
    net = selection.totals("immigration", sex) - selection.totals("emigration", sex)
    balance = start + births - deaths + net
    odd = is_country & (not first) & _apart(end, balance, BALANCE_MARGIN * start, 0 * start)
    yield Comparison("unbalanced", "unbalanced.meaning", "population", end, balance, odd)


def _apart(observed: np.ndarray, expected: np.ndarray, margin: np.ndarray, variance: np.ndarray) -> np.ndarray:
    return (np.abs(observed - expected) > margin) & beyond_chance(observed - expected, variance)
