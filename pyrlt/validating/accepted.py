"""Lets pass the differences from an old system's results that a team has accepted, and no others."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pyrlt.exports.counterparts import intervals
from pyrlt.exports.views import Frames
from pyrlt.methods.terms import INDICATORS
from pyrlt.reading.fields import OPEN, UNKNOWN, age_range
from pyrlt.settings.accepted import AcceptedDifference
from pyrlt.settings.given import KEYS

_OF_ONE_INTERVAL = ("qx", "mx", "ax", "dx", "Lx")  # their effects add up over the ages


class Acceptance(NamedTuple):
    """An accepted difference, and what it met with in a run."""

    name: str
    terms: AcceptedDifference
    figures: int  # that differ, and that it lets pass
    effect: float | None  # the greatest, in the unit of its limit; none for a tolerance, which is its own limit
    beyond: list[str]  # the series in which the effect is greater than was accepted

    def __str__(self) -> str:
        terms = self.terms
        signed = f"Reason: {terms.reason.rstrip('.')}. Approved by {terms.approver}."
        if not terms.quantities or not terms.ages:
            start = f"Accepted difference '{self.name}' (the tolerance of {', '.join(terms.tolerances or ())})"
            return f"{start}: {self.figures:,} figures. {signed}" if self.figures else f"{start} was not needed."
        start = f"Accepted difference '{self.name}' ({', '.join(terms.quantities)} at ages {', '.join(terms.ages)})"
        if terms.max_relative_effect:
            effect = f"a relative effect of up to {self.effect:.3g}, where {terms.max_relative_effect:g} is accepted"
        else:
            effect = f"an effect on e0 of up to {self.effect:.3g} years, where {terms.max_effect_on_e0:g} is accepted"
        if self.beyond:
            return f"{start} is exceeded in {len(self.beyond):,} series, first {self.beyond[0]}: {effect}."
        if not self.figures:
            return f"{start} was not needed."
        return f"{start}: {self.figures:,} figures, with {effect}. {signed}"

    @property
    def record(self) -> dict[str, Any]:
        effect = "relative_effect" if self.terms.max_relative_effect else "effect_on_e0"
        found = {"figures": self.figures, effect: self.effect, "exceeded_in": self.beyond}
        return {"name": self.name, **self.terms.model_dump(mode="json"), **found}


def of_tolerances(
    differences: Mapping[str, AcceptedDifference], let_pass: Mapping[tuple[str, str], int]
) -> list[Acceptance]:
    """Returns the accepted tolerances. `let_pass` counts the values that needed them, by routine and quantity."""
    counts = {".".join(key): count for key, count in let_pass.items()}
    return [
        Acceptance(name, terms, sum(counts.get(each, 0) for each in terms.tolerances), None, [])
        for name, terms in differences.items()
        if terms.tolerances
    ]


def accept(
    cells: pd.DataFrame, weigh: Callable[[pd.DataFrame], pd.DataFrame], differences: Mapping[str, AcceptedDifference]
) -> tuple[pd.DataFrame, list[Acceptance]]:
    """Marks the cells that an accepted difference covers as `ok`, with its name. `weigh` is such as `table_effects`."""
    names = {name for terms in differences.values() for name in terms.quantities or ()}
    bad = cells[~cells["ok"] & cells["new"].notna() & cells["quantity"].isin(names)]
    bad, cells, found = bad.join(weigh(bad)), cells.copy(), []
    for name, terms in differences.items():
        if not terms.ages:
            continue
        ages = np.zeros(OPEN + 1, dtype=bool)
        for start, end in map(age_range, terms.ages):
            ages[start : end + 1] = True
        at_ages = np.where(bad["first"] == UNKNOWN, ages.all(), ages[bad["first"]])
        suits = bad["is_relative"] == (terms.max_relative_effect is not None)
        covered = bad[bad["quantity"].isin(terms.quantities) & at_ages & suits]
        effects = covered.groupby(["file", "series", "quantity", "adds_up"])["effect"].agg(["sum", "max"])
        adds_up = effects.index.get_level_values("adds_up").astype(bool)
        by_series = effects["sum"].where(adds_up, effects["max"]).groupby("series").max()
        beyond = by_series.index[by_series > (terms.max_relative_effect or terms.max_effect_on_e0)].tolist()
        passing = covered.index[~covered["series"].isin(beyond) & ~cells["ok"][covered.index]]
        cells.loc[passing, ["ok", "accepted"]] = True, name
        found.append(Acceptance(name, terms, len(passing), float(max(by_series, default=0)), beyond))
    return cells, found


def table_effects(cells: pd.DataFrame, frames: Frames) -> pd.DataFrame:
    """Weighs differing figures of life tables.

    Each gets its `first` age, UNKNOWN if it is of all ages; its `effect`; whether that `adds_up` over the ages; and
    whether it `is_relative`, or else in years of e0.
    """
    spans = [
        age_range(age) if age else (INDICATORS[quantity.partition("_")[0]],) * 2
        for age, quantity in zip(cells["age"], cells["quantity"], strict=True)
    ]
    first, last = np.array(spans, dtype=int).reshape(-1, 2).T
    effect = effects_on_e0(cells, first, last, intervals(frames), list(KEYS))
    adds_up = cells["quantity"].isin(_OF_ONE_INTERVAL)
    return pd.DataFrame({"first": first, "effect": effect, "adds_up": adds_up, "is_relative": False})


def effects_on_e0(
    cells: pd.DataFrame, first: np.ndarray, last: np.ndarray, tables: pd.DataFrame, keys: list[str]
) -> pd.Series:
    """Returns the years by which each difference alone would move e0, to the first order and whatever its sign."""
    start, end = (
        cells[keys].assign(first=ages).merge(tables, on=[*keys, "first"], how="left") for ages in (first, last + 1)
    )
    radix = cells[keys].merge(tables.drop_duplicates(keys), on=keys, how="left")["lx"]
    alive, left, later, ahead = start["lx"], start["ex"], end["lx"].fillna(0), end["Tx"].fillna(0)
    lost = (last + 1 - first + end["ex"]).fillna(left)  # at most, by one more death in the interval
    weights = {"qx": alive * lost, "mx": (start["Tx"] - ahead) * left, "ax": alive - later, "lx": left, "dx": lost}
    weight = alive  # of a life expectancy or its limit
    for name, values in (weights | {"Lx": 1.0, "Tx": 1.0}).items():
        weight = weight.mask((cells["quantity"] == name).to_numpy(), values)
    return (cells["difference"].abs() * (weight / radix).to_numpy()).fillna(np.inf)
