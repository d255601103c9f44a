"""Life annuities on a table of the user's."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.errors import InputError
from pyrlt.labelled import cells_where
from pyrlt.options import StepOptions
from pyrlt.reading.frames import Frame, as_frame
from pyrlt.reading.table import column_name
from pyrlt.steps.frames import By, Keyed, keyed, require_rows
from pyrlt.steps.running import step
from pyrlt.tables.rates.annuities import own_annuities


def annuity(
    table: Frame,
    ages: int | Iterable[int] | None = None,
    interest: float | Iterable[float] | None = None,
    *,
    frequency: int | Iterable[int] | None = None,
    timing: str | Iterable[str] | None = None,
    deferment: int | Iterable[int] | None = None,
    term: int | str | Iterable[int | str] | None = None,
    taper: Iterable[int] | None = None,
    by: By = None,
    **options: Unpack[StepOptions],
) -> pd.DataFrame:
    """Values life annuities of 1 a year, paid in m equal parts.

        a(x) = sum over the times t of payment of l(x + t) / (m l(x) (1 + interest)^t)

    Deaths are spread evenly in each year. Each argument from `ages` to `term` takes one value or several, and every
    combination is valued. docs/annuities.md has the details.

    Parameters
    ----------
    table : data frame
        `age` and `qx`, of a period or of a cohort, from any age. With a column `year`, cohorts are also followed from
        one year's table to the next. For life, a table must end with a `qx` of 1, or with an open age such as "100+"
        and its `ax`, `ex` or `mx`. For a term, it needs only the ages of that term.
    ages : int or list of int, optional
        The exact ages at which the annuities are valued. By default 65.
    interest : float or list of float, optional
        The effective yearly rate, from -0.1 to 0.3. By default 0.02.
    frequency : int or list of int, optional
        The payments in a year, such as 12 for monthly. By default 1.
    timing : str or list of str, optional
        "advance", the default, or "arrears".
    deferment : int or list of int, optional
        The years that pass before the term starts. By default 0.
    term : int, "life" or a list of these, optional
        The most years of payment. By default "life".
    taper : two ints, optional
        Two ages, such as (99, 118): after the first, q rises on a straight line to 1 at the second.
    by : str or list of str, optional
        The key columns. By default they are all the further columns that hold labels.
    **options
        The options of every step, such as `engine` and `settings`. It reads the keys of the section `annuities` that
        have the names of these arguments.

    Returns
    -------
    DataFrame
        The keys, `age`, `interest`, `annuity`, and `frequency`, `timing`, `deferment` and `term`. A table by year also
        gives `year` and `cohort_annuity`, which is missing for a cohort that outlives the years.

    Raises
    ------
    InputError
        If a row is lacking, or a table ends before the payments do.
    MismatchError
        If R and Python disagree.

    Examples
    --------
    >>> import pandas as pd
    >>> from pyrlt import steps
    >>> table = pd.DataFrame({"age": [98, 99, 100], "qx": [0.4, 0.5, 1]})
    >>> found = steps.annuity(table, 98, 0, frequency=[1, 12], timing=["advance", "arrears"], engine="python")
    >>> found[["frequency", "timing", "annuity"]].round(3)
       frequency   timing  annuity
    0          1  advance    1.900
    1          1  arrears    0.900
    2         12  advance    1.442
    3         12  arrears    1.358

    With no interest, the more frequent the payments, the nearer their value is to the life expectancy of 1.4 years.
    """
    frame = as_frame("table", table)
    keys = [column_name(key) for key in ([by] if isinstance(by, str) else by or [])]
    by_year = "year" in (column_name(str(name)) for name in frame) and "year" not in keys
    given = keyed("table", frame, ["qx"], ["ax", "ex", "mx"], ("year", "age") if by_year else ("age",), by)
    kinds = {"frequency": frequency, "timing": timing, "deferment": deferment, "term": term, "taper": taper}
    chosen = {
        f"annuities.{key}": _plain(value) for key, value in ({"ages": ages, "interest": interest} | kinds).items()
    }
    with step(options, chosen, chosen) as context:
        if not context.settings.annuities.ages:
            raise InputError("There is no age to value an annuity at. Give one or more ages.")
        return context.gives(own_annuities(context, given.keys, _tables(given)))


def _plain(value: object) -> object:
    """Returns a number of NumPy's, a range or a column as the plain values that a setting takes."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(each) for each in value]
    return value.item() if isinstance(value, np.generic) else value


def _tables(given: Keyed) -> xr.Dataset:
    """Returns q and ax at every age. An open group has a q of 1 if its life expectancy is known, and else none."""
    figures = given.figures.reindex(age=range(given.figures["age"][0].item(), given.figures["age"][-1].item() + 1))
    q, age = figures["qx"], figures["age"]
    has_row = figures.notnull().to_dataarray().any("variable")
    is_open = (age >= given.open_from) & (age == age.where(has_row).max("age"))
    unknown = xr.full_like(q, np.nan)
    mx = figures.get("mx", unknown)
    ax = figures.get("ax", unknown).fillna(figures.get("ex", unknown)).fillna(1 / mx.where(mx > 0))
    q = q.where(~is_open, 1.0)
    ages = age.where(q.notnull())
    end = age.where(q == 1).min("age").fillna(ages.max("age"))
    require_rows("table", q, (age >= ages.min("age")) & (age <= end))
    for series, at in cells_where((age > end) & (q > 0) & (q < 1), "series", "age")[:1]:
        raise InputError(
            f"table has a qx of 1 for {series}, and yet goes on to age {at}. Correct that qx, or remove the older ages."
        )
    return xr.Dataset({"q": q.where(~is_open | ax.notnull()), "ax": ax})
