"""What the pattern of a projection's differences suggests."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyrlt.projection.views import PARAMETER_NAMES, projection_views
from pyrlt.settings import Settings
from pyrlt.validating.old_projections import dated_places, stocks_in
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.projection_sheet import KEYS

_MUCH_NEARER = 0.1  # the share of the differences that may be left once a cause is allowed for
_STRAIGHT = 1e-4  # what may be left of a parameter's spread beyond its rounding, since two fits stop apart
_SINGLE_AGES = 50  # a table with more ages than this shows its cohorts
_FEWEST = 4  # figures that can show a pattern


def projection_hints(settings: Settings, cells: pd.DataFrame, olds: Sequence[OldResults]) -> list[str]:
    """Returns sentences on the likely causes of the differences among these compared figures."""
    if cells["ok"].all():
        return []
    cells = cells.assign(**{key: cells[key].fillna("") if key in cells else "" for key in KEYS})
    by_year = cells[(cells["year"] != "") & ~cells["place"].isin(dated_places(olds))]
    found = _a_year_apart(settings, by_year) + _other_constraints(cells[is_parameter(cells)])
    return found or _textbook(settings, cells)


def is_parameter(cells: pd.DataFrame) -> pd.Series:
    """Marks a model's parameters among compared figures. A life table's ax has a year, and a model's has none."""
    has_year = cells["year"].fillna("") != "" if "year" in cells else False
    return cells["quantity"].isin(PARAMETER_NAMES) & ~((cells["quantity"] == "ax") & has_year)


def _a_year_apart(settings: Settings, cells: pd.DataFrame) -> list[str]:
    keys, stocks = [*KEYS, "age", "quantity"], stocks_in(projection_views(settings))
    cells = cells.astype({"year": int})
    for quantity, rows in cells.groupby("quantity", sort=False):
        for lag, when in ((1, "before"), (-1, "after")) if not rows["ok"].all() else ():
            ours = rows[keys].assign(year=rows["year"] + lag, moved=rows["new"]).drop_duplicates(keys)
            both = rows.merge(ours, on=keys)
            if len(both) < _FEWEST or both["ok"].mean() > 0.5 or not _is_nearer(both):
                continue
            start = f"The file's {quantity} of each year is close to pyrlt's of the year {when}."
            if quantity not in stocks:
                return [f"{start} See whether the old program starts from another year, and give that as --base-year."]
            day = "1 January" if lag == 1 else "31 December"
            return [f'{start} If its populations are those of {day}, set given.population_date = "{day}".']
    return []


def _is_nearer(rows: pd.DataFrame) -> bool:
    """Says whether the old figures are much nearer to ours as they are `moved` than to the `new`."""
    gaps, share = rows[["moved", "new"]].sub(rows["old"], axis=0), _MUCH_NEARER
    if rows["quantity"].iloc[0] == "population" and rows["age"].nunique() > _SINGLE_AGES:
        # Large and small cohorts show the year, even where other assumptions have moved all ages.
        gaps, share = gaps.groupby(rows["series"]).diff(), 0.5
    moved, now = gaps.abs().median()
    return bool(moved < share * now)


def _other_constraints(cells: pd.DataFrame) -> list[str]:
    """Names the parameters that are ours but for a shift and a scale. A shift of k moves ax by a multiple of bx."""
    told: dict[str, str] = {}
    for (series, quantity), rows in cells.dropna(subset="new").groupby([cells["sex"], "quantity"], sort=False):
        if rows["ok"].all() or len(rows) < _FEWEST:
            continue
        if quantity == "ax":
            bx = cells[(cells["sex"] == series) & (cells["quantity"] == "bx")].drop_duplicates("age")
            along = rows["age"].map(bx.set_index("age")["new"]).fillna(1)
            if fit := _fitted(rows, rows["old"] - rows["new"], [along]):
                told.setdefault(quantity, f"ax is pyrlt's {fit[0]:+.6g}" + " times bx" * bool(len(bx)))
        elif fit := _fitted(rows, rows["old"], [rows["new"]]):
            told.setdefault(quantity, f"{quantity} is {fit[0]:.6g} times pyrlt's")
        elif fit := _fitted(rows, rows["old"], [rows["new"], np.ones(len(rows))]):
            told.setdefault(quantity, f"{quantity} is {fit[0]:.6g} times pyrlt's {fit[1]:+.6g}")
    hint = (
        f"A shift and a scale explain the difference: the file's {', and its '.join(told.values())}. The old program "
        "may fit the same model under other constraints, which leave the rates as they are. Compare its rates."
    )
    return [hint] if told else []


def _fitted(rows: pd.DataFrame, values: pd.Series, terms: list[pd.Series | np.ndarray]) -> list[float]:
    """Returns the factors of the terms, if together they give the values, and else none."""
    design = np.column_stack(terms).astype(float)
    factors = np.linalg.lstsq(design, values.to_numpy(float))[0]
    left = (values - design @ factors).abs()
    is_near = (left <= 2 * rows["allowed"] + _STRAIGHT * rows["old"].std()).all()
    return list(factors) if is_near and left.max() < _MUCH_NEARER * rows["difference"].abs().max() else []


def _textbook(settings: Settings, cells: pd.DataFrame) -> list[str]:
    """Names the preset of the plain models, if an old projection's mortality differs from a model's."""
    differs = (~cells["ok"] & (cells["quantity"].isin(["qx", "mx", "e0", "e65"]) | is_parameter(cells))).any()
    hint = (
        "If the old program runs a plain mortality model, as StMoMo and demography do, try --preset textbook, with its "
        "mortality.model, ages, link and conversion."
    )
    return [hint] if differs and settings.preset != "textbook" and not settings.mortality.file else []
