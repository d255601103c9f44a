"""Which of pyrlt's figures the old files lack."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pyrlt.exports.counterparts import among
from pyrlt.exports.views import View
from pyrlt.reading.fields import age_range
from pyrlt.validating import agreement as why


def lacking(view: View, wanted: Sequence[pd.DataFrame], given: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Returns the figures that no file gives, each with its reason and place. A whole row has no quantity.

    Both arguments have a frame for each file. `wanted` holds our figures that it does not give, of the quantities that
    it has, and `given` its own cells. What one file lacks, another may have, even in other groups of ages.
    """
    keys, series = [*view.keys, "quantity"], list(view.series)
    rows, cells = pd.concat(wanted).drop_duplicates(keys), pd.concat(given)
    if rows.empty:
        return rows.assign(reason="", place="")
    figures = cells[cells["old"].notna() & among(cells, rows, [*series, "quantity"])]
    if view.by_age:
        spans = {label: age_range(label) for label in {*rows["age"], *figures["age"]}}
        ages = figures["age"].map({label: range(first, last + 1) for label, (first, last) in spans.items()})
        starts = rows["age"].map({label: first for label, (first, _) in spans.items()})
        rows = rows[~among(rows.assign(age=starts), figures.assign(age=ages).explode("age"), keys)]
    else:
        rows = rows[~among(rows, figures, keys)]
    places = cells.drop_duplicates(view.keys)[[*view.keys, "place"]]
    rows = rows.merge(places, on=view.keys, how="left")
    has_row = rows["place"].notna()
    is_void = ~among(rows, cells[cells["old"].notna()], [*series, "quantity"])
    has_column = among(rows, cells, [*series, "quantity"])
    tests = [~among(rows, cells, series), ~has_row, ~has_column, is_void]
    reasons = np.select(tests, [why.ABSENT, why.CUT_OFF, why.NOT_GIVEN, why.NO_FIGURES], why.BLANK)
    # The row's first cell may be of another quantity, and even in another file.
    own = rows[keys].merge(cells.drop_duplicates(keys)[[*keys, "place"]], how="left")["place"]
    place = own.where(own.notna(), rows["place"].where(has_column)).fillna("")
    rows = rows.assign(reason=reasons, quantity=rows["quantity"].where(has_row, ""), place=place)
    return rows.drop_duplicates(keys)
