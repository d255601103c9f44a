"""How much each difference from an old projection matters, for the limits of accepted differences."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from pyrlt.errors import InputError, suggest
from pyrlt.exports.counterparts import among
from pyrlt.exports.views import Frames, View, series_labels
from pyrlt.projection.views import HYPOTHESIS
from pyrlt.reading.fields import UNKNOWN, age_range
from pyrlt.settings.accepted import OF_MORTALITY, AcceptedDifference
from pyrlt.validating.accepted import effects_on_e0
from pyrlt.validating.projection_hints import is_parameter

_RATES = ("qx", "mx", "ax")


def check_accepted(differences: Mapping[str, AcceptedDifference], views: Collection[View]) -> None:
    """Refuses a quantity that a projection does not have."""
    known = list(dict.fromkeys(name for view in views for name in view.figures))
    for label, terms in differences.items():
        for name in (name for name in terms.quantities or () if name not in known):
            raise InputError(
                f"accepted_differences.{label}: a projection has no quantity '{name}'.{suggest(name, known)} "
                f"Give any of {', '.join(known)}."
            )


def projection_effects(cells: pd.DataFrame, frames: Frames) -> pd.DataFrame:
    """Weighs differing figures, as `table_effects` does those of life tables."""
    quantity, has_age = cells["quantity"], cells["age"] != ""
    on_e0 = quantity.isin(OF_MORTALITY) & ~is_parameter(cells)
    first = cells["age"].map({age: age_range(age)[0] if age else UNKNOWN for age in cells["age"].unique()})
    first = first.mask(on_e0 & ~has_age, np.where(quantity.str.endswith("e65"), 65, 0)).astype(int)

    size = cells["difference"].abs()
    effect = size.where(on_e0, size / cells["new"].abs())
    if (is_rate := on_e0 & quantity.isin(_RATES)).any():
        rates, ages = cells[is_rate], first[is_rate].to_numpy()
        effect[is_rate] = effects_on_e0(rates, ages, ages, _tables(frames["mortality"], rates), list(HYPOTHESIS))
    if (of_people := (quantity == "population") & has_age).any():
        effect[of_people] = size[of_people] / cells["series"][of_people].map(_totals(frames["population"]))
    columns = {"first": first, "effect": effect.fillna(np.inf), "adds_up": is_rate | of_people, "is_relative": ~on_e0}
    return pd.DataFrame(columns)


def _tables(mortality: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """Returns the life tables of the cells' series. They only weigh differences, and are never published."""
    keys = list(HYPOTHESIS)
    rows = mortality[among(mortality, cells.drop_duplicates(keys), keys)].astype(dict.fromkeys(keys, str))
    table = rows.groupby(keys).ngroup()
    alive = (1 - rows["qx"]).groupby(table).cumprod().groupby(table).shift(fill_value=1)
    ahead = (alive * (1 - (1 - rows["ax"]) * rows["qx"]))[::-1].groupby(table).cumsum()
    return rows[keys].assign(first=rows["age"].astype(int), lx=alive, Tx=ahead, ex=ahead / alive)


def _totals(population: pd.DataFrame) -> pd.Series:
    """Returns the people of each series by its name, also for both sexes together."""
    keys = ("scenario", "region", "sex", "year")
    by_sex = population.groupby(list(keys), as_index=False, observed=True)["population"].sum()
    both = pd.concat([by_sex, by_sex.assign(sex="total")], ignore_index=True)
    return both["population"].groupby(series_labels(both, keys)).sum()
