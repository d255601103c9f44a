"""The closure of the oldest ages, and the life table."""

from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.errors import InputError
from pyrlt.labelled import cells_where, labelled
from pyrlt.languages import Message
from pyrlt.methods.closure.fit_open_group import FASTEST_GROWTH
from pyrlt.methods.tables.terms import ABRIDGED_AGES
from pyrlt.options import StepOptions
from pyrlt.reading.frames import Frame
from pyrlt.settings import Settings
from pyrlt.settings.readers import TABLES
from pyrlt.settings.unread import Use, closure_uses
from pyrlt.steps.frames import By, Keyed, keyed, require_rows
from pyrlt.steps.mortality_counts import READS, ages_of, has_counts, observed, with_counts
from pyrlt.steps.running import step
from pyrlt.tables import closing, functions
from pyrlt.tables.open_group import GROWTH_YEARS, tilt_to_open_group
from pyrlt.tables.stages import Batch

CENTRAL = {"tables.basis": "central"}  # which every closure suits; the frame decides what the basis is
EARLIEST_END = 95  # a table that ends sooner has many people left, who live more than half a year
LATEST_START = 65  # the closures look at the ages from here on
KEEPS_Q = 'To keep your q and only extend them, use pyrlt.from_rates with settings={"rates.close": True}.'


def close(rates: Frame, method: str | None = None, *, by: By = None, **options: Unpack[StepOptions]) -> pd.DataFrame:
    """Ends a table: replaces q at the oldest ages by a model, and carries it on to 1.

    Kannisto's rate is logistic, m(x) = a exp(bx) / (1 + a exp(bx)). Denuit and Goderniaux's quotient follows
    log q(x) = c (omega - x)^2. docs/methods.md and docs/central-rates.md have the details.

    If the counts end with an open group below 100, Kannisto's curve is tilted to that group's death rate. A growing
    group is young, and its rate low, so that row needs a column `growth`, such as 0.03 for 3% a year. From input
    tables, `crude` gives it.

    If it changes quotients that came with no counts, it warns. To keep them and only add older ages, use `from_rates`
    with the setting `rates.close`.

    Parameters
    ----------
    rates : data frame
        What `crude` or `graduate` gives. `age` and `qx` will do for "denuit-goderniaux", "ine" and "cut-off"; the other
        methods need the counts too. The ages may start as late as 65.
    method : str, optional
        "kannisto", "denuit-goderniaux", "ine", "hmd", "own", "open" for a last group with L = l / m, or "cut-off" for
        q = 1 at `closure.omega`. By default it is the preset's, which under `international` is Kannisto's.
    by : str or list of str, optional
        The key columns. By default they are all the further columns that hold labels.
    **options
        The options of every step, such as `engine` and `settings`. It reads the section `closure`, such as
        `{"closure.omega": 110}`, and what `crude` reads.

    Returns
    -------
    DataFrame
        The keys, `age`, `qx` and `ax`, up to the last age, where `qx` is 1.

    Raises
    ------
    InputError
        If a row is lacking, or a series cannot be closed.
    MismatchError
        If R and Python disagree.

    Examples
    --------
    >>> from pyrlt import steps
    >>> rates = steps.crude("data", region="X", sex="female", engine="python")
    >>> closed = steps.close(rates, settings={"closure.omega": 110}, engine="python")
    >>> closed.query("age in (90, 100, 109, 110)")[["age", "qx"]].round(3)
         age     qx
    90    90  0.132
    100  100  0.296
    109  109  0.467
    110  110  1.000

    Single ages stop at 99 in the data. The curve carries the risk on to 109, and all who reach 110 die within the year.
    """
    given = with_counts("rates", rates, by, "qx")
    first, _ = ages_of(given.figures["qx"])
    reads = ("closure", "own.closure", *READS)
    with step(options, reads, {"closure.method": method, **CENTRAL}, uses=_closure_uses) as context:
        batch = observed(context, given) if has_counts(given) else _without_counts(context, given)
        # Nobody dies before the first age.
        q = given.figures["qx"].where(given.figures["age"] >= first, 0).sel(age=batch.crude["age"])
        parts = []
        for own, rows in closing.by_closure(context, batch.crude["top"]):
            _check_closure(own.settings, given, batch, first[rows])
            if own.settings.closure.model.needs_exposure:
                _require_agreement_with_counts(q[rows], batch.only(rows).crude)
            closed = _closed(own, given, batch.only(rows), q[rows])
            parts.append(closed[["q", "ax"]].where(closed["age"] <= closed["omega"]))
        table = xr.concat(parts, "series", join="outer").sel(series=first["series"])
        if "ax" in given.figures:
            before = given.figures.reindex(age=table["age"])
            table["ax"] = before["ax"].where((before["qx"] == table["q"]) & (table["q"] < 1)).fillna(table["ax"])
        table = table.where(table["age"] >= first)
        if not has_counts(given):
            _warn_of_changes(context, given.figures["qx"], table["q"])
        return context.gives(given.frame(qx=table["q"], ax=table["ax"]))


def life_table(closed: Frame, *, abridged: bool = False, by: By = None, **options: Unpack[StepOptions]) -> pd.DataFrame:
    """Follows a cohort through probabilities of dying that end with 1.

        l(x+1) = l(x) (1 - q(x))    d = l q    L = l - (1 - a) d    T(x) = L(x) + L(x+1) + ...    e = T / l

    Parameters
    ----------
    closed : data frame
        What `close` gives: `age`, `qx`, and optionally `ax`, the time lived at the age by those who die at it. Without
        `ax`, that is a half, and `crude.default_a0` at age 0. The table may start at any age. For central rates or
        age groups, use `from_rates`.
    abridged : bool
        Whether to give the groups 0, 1-4, 5-9 ... 100+, each at its first age.
    by : str or list of str, optional
        The key columns. By default they are all the further columns that hold labels.
    **options
        The options of every step, such as `engine` and `settings`. It reads `tables.radix`, which is l at the first
        age, and the rounding of `tables.q_decimals` and `tables.l_decimals`.

    Returns
    -------
    DataFrame
        The keys, `age`, `qx`, `lx`, `dx`, `Lx`, `Tx`, `ex`, `mx` and `ax`.

    Raises
    ------
    InputError
        If a row is lacking, or a table does not end with a `qx` of 1.
    MismatchError
        If R and Python disagree.

    Examples
    --------
    >>> import pandas as pd
    >>> from pyrlt import steps
    >>> closed = pd.DataFrame({"age": [98, 99, 100], "qx": [0.4, 0.5, 1]})
    >>> steps.life_table(closed, engine="python")[["age", "lx", "dx", "Lx", "ex"]]
       age        lx       dx       Lx   ex
    0   98  100000.0  40000.0  80000.0  1.4
    1   99   60000.0  30000.0  45000.0  1.0
    2  100   30000.0  30000.0  15000.0  0.5

    Together the 100,000 people live 140,000 more years, which is 1.4 years each.
    """
    given = keyed("closed", closed, ["qx"], ["ax"], by=by)
    figures = given.figures.reindex(age=np.arange(max(int(given.figures["age"].max()), TOP) + 1))
    (first, last), age = ages_of(figures["qx"]), figures["age"]
    listed = (age >= first) & (age <= last)
    for name in figures:
        require_rows("closed", figures[name], listed)
    if ((figures["qx"] == 1) != (age == last)).any():
        raise InputError(
            "closed has a table whose qx is not 1 at its last age alone. Close it with steps.close, which replaces "
            f"its oldest q. {KEEPS_Q}"
        )
    if "ax" in figures and (figures["ax"].where(age < last) > 1).any():
        raise InputError("closed has an ax above 1 before its last age. Give it as a share of the year.")
    if "ax" not in figures and (given.open_from.notnull() | (last < EARLIEST_END)).any():
        raise InputError(
            f"closed ends with an open group or before age {EARLIEST_END}, and so needs the column ax. "
            "In an open group it is 1 / mx."
        )
    if abridged and not first.isin(ABRIDGED_AGES).all():
        raise InputError("closed starts within an age group. To abridge it, start at an age such as 60 or 65.")
    reads = ("tables.radix", "tables.q_decimals", "tables.l_decimals", "crude.default_a0")
    with step(options, reads) as context:
        ax = figures.get("ax", xr.where(age == 0, context.settings.crude.default_a0, 0.5))
        whole = xr.Dataset({"q": figures["qx"].where(listed, age > last), "ax": ax.where(listed, 0.5)})
        table = functions.life_functions(context, whole)
        table = functions.abridged(context, table) if abridged else table.assign(functions.death_rates(context, table))
        table = table.where(listed.sel(age=table["age"]))
        return context.gives(given.frame(**{name: table[name] for name in ("qx", *functions.FUNCTIONS, "mx", "ax")}))


def _closure_uses(settings: Settings, whole: bool) -> list[Use]:
    return [use._replace(facts={**use.facts, **CENTRAL}) for use in closure_uses(settings.closure, TABLES)]


def _without_counts(context: Context, given: Keyed) -> Batch:
    """Gives each age the same weight, as a closure that fits quotients does anyway."""
    figures = given.figures.sel(age=slice(TOP - 1))
    top = given.open_from.fillna(ages_of(given.figures["qx"])[1] + 1).clip(max=TOP)
    exposure = 1.0 * (figures["qx"].notnull() & (figures["age"] < top))
    a0 = figures["ax"].sel(age=0, drop=True) if "ax" in figures else xr.full_like(top, np.nan, float)
    a0 = a0.fillna(context.settings.crude.default_a0)
    return Batch(xr.Dataset({"deaths": 0 * exposure, "exposure": exposure, "a0": a0, "top": top}))


def _warn_of_changes(context: Context, given: xr.DataArray, closed: xr.DataArray) -> None:
    """Says how far the closure moved quotients that have no counts, and so may be a finished table."""
    old, new = xr.align(given, closed)
    change = abs(new - old) / old.where(old > 0, new)
    if ages := cells_where(change > 1e-9, "age"):
        message = Message("q-replaced.step", age=min(ages)[0], change=change.max().item())
        context.note_log.add("warning", message)


def _check_closure(settings: Settings, given: Keyed, batch: Batch, first: xr.DataArray) -> None:
    closure, others = settings.closure, 'or use method="denuit-goderniaux"'
    if closure.model.needs_exposure and not has_counts(given):
        raise InputError(
            f"rates: the closure {closure.method} needs deaths and exposure. Add those columns, {others}, which "
            f"replaces your oldest q. {KEEPS_Q}"
        )
    if closure.model.of_rates and not batch.rates:
        raise InputError(f"rates: the closure {closure.method} needs person-years. Give them as exposure, {others}.")
    if (first > (latest := min(LATEST_START, closure.fit_from))).any():
        raise InputError(
            f"rates starts at age {first.max().item()}, and the closure needs those from {latest}. Add them."
        )


def _require_agreement_with_counts(q: xr.DataArray, crude: xr.Dataset) -> None:
    """Refuses quotients that are no graduation of their counts, since the closure would go back to the counts."""
    old = q.notnull() & (q["age"] >= LATEST_START)
    expected, observed = (values.where(old).sum("age") for values in (q * crude["exposure"], crude["deaths"]))
    for (series,) in cells_where(abs(expected - observed) > np.maximum(0.05 * observed, 4 * observed**0.5), "series"):
        raise InputError(
            f"rates has a qx that does not give its deaths from age {LATEST_START} on, for {series}, and this closure "
            'fits the counts. Make the two agree, change qx after closing, or use method="denuit-goderniaux".'
        )


def _closed(context: Context, given: Keyed, batch: Batch, q: xr.DataArray) -> xr.Dataset:
    top = batch.crude["top"]
    closed = closing.close(context, q.where(q["age"] < top), batch.crude, rates=batch.rates)
    tilted = (top < TOP) & given.open_from.sel(series=top["series"]).notnull() & closed["q"].notnull().all("age")
    if context.settings.closure.model.fits_open_group and tilted.any():
        group = given.figures.sel(series=top["series"][tilted]).sel(age=top[tilted]).drop_vars("age")
        if "exposure" not in group or group["exposure"].isnull().any():
            raise InputError("rates: an open group needs its person-years. Give them as exposure.")
        if "growth" not in group or not (abs(group["growth"]) <= FASTEST_GROWTH).all():
            raise InputError(
                "rates: an open group below 100 needs its yearly growth over the last ten years, such as 0.03, in the "
                f'column growth; the limit is {FASTEST_GROWTH}. Or keep the group as it is, with method="open".'
            )
        people = np.exp(group["growth"] * labelled(range(GROWTH_YEARS + 1), group_year=range(GROWTH_YEARS + 1)))
        counts: dict[str, Any] = {"deaths": group["deaths"], "person_years": group["exposure"], "people": people}
        found = tilt_to_open_group(context, closed["q"][tilted], top[tilted], **counts, parent_tilt=0)
        closed["q"] = found["q"].reindex(series=top["series"]).where(tilted, closed["q"])
    return closed
