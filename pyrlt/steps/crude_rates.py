"""Crude death rates and quotients, from a frame of counts or from the input tables."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Unpack

import pandas as pd
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.data.completion import Completion
from pyrlt.data.dataset import Data, Dataset, load, refuse_rates
from pyrlt.data.provisional import scaled_up
from pyrlt.engines.runner import NothingLeft
from pyrlt.errors import InputError
from pyrlt.options import StepOptions
from pyrlt.reading.fields import OPEN, age_label
from pyrlt.reading.frames import Frame
from pyrlt.settings.closure import Closure
from pyrlt.settings.section import with_values
from pyrlt.steps.frames import By, Keyed
from pyrlt.steps.mortality_counts import COUNTS, READS, ages_of, ends_open, observed, with_counts
from pyrlt.steps.running import step
from pyrlt.tables.age_groups import group_start
from pyrlt.tables.api import Periods, Several, table_options
from pyrlt.tables.central import in_groups
from pyrlt.tables.open_group import growth_of_open_group, open_group_counts
from pyrlt.tables.pipeline import crude_batches
from pyrlt.tables.stages import Batch

READS_OF_DATA = ("tables.basis", "tables.period_years", "central", "crude", "provisional", "screening")


def crude(
    counts: Frame | Data,
    period: Periods = None,
    *,
    region: Several = None,
    sex: Several = None,
    by: By = None,
    **options: Unpack[StepOptions],
) -> pd.DataFrame:
    """Finds the crude death rates and probabilities of dying, by age.

    With D deaths and E person-years, where those who die live ax of the year,

        m = D / E        q = m / (1 + (1 - ax) m)

    ax is a half, and at age 0 it follows the rule `central.a0`. With the people who reach each age in place of
    person-years, q is D over those people. docs/central-rates.md and docs/methods.md have the details.

    Parameters
    ----------
    counts : data frame, or data as for `life_tables`
        A frame has `age`, `deaths`, and either `exposure`, the person-years, or `initial_exposure`, the people who
        reach the age. Its ages may start late, and end with an open group such as "90+"; a last age from 100 on is
        one. An input folder, a Dataset or a mapping of input tables is completed, and its cohorts followed, as in
        `life_tables`, by its pyrlt.toml if it has one.
    period, region, sex : optional
        Only for input tables, and as for `life_tables`.
    by : str or list of str, optional
        The key columns of a frame. By default they are all the further columns that hold labels.
    **options
        The options of every step, such as `engine` and `settings`. It reads `central.a0` and `central.conversion`,
        and for input tables all of `central` and `crude`, with `tables.basis` and `tables.period_years`.

    Returns
    -------
    DataFrame
        The keys and `age`, the counts, `mx` where there are person-years, `qx` and `ax`. `open` marks an open group,
        which has no `qx`. From input tables, that row has the `growth` that `close` needs, and if their deaths are in
        age groups, `first_age` says where each age's begins. With `central.ages = "data"`, input tables give a row for
        each of their own groups instead, such as "5-14". Those rows are for `from_rates`, and not for the other steps.

    Raises
    ------
    InputError
        If a row is lacking or a figure is impossible.
    MismatchError
        If R and Python disagree.

    Examples
    --------
    >>> import pandas as pd
    >>> from pyrlt import steps
    >>> counts = pd.DataFrame({"age": [88, 89, "90+"], "deaths": [120, 110, 500], "exposure": [1000, 800, 2000]})
    >>> steps.crude(counts, engine="python").round(4)
       age  deaths  exposure      mx      qx   ax   open
    0   88   120.0    1000.0  0.1200  0.1132  0.5  False
    1   89   110.0     800.0  0.1375  0.1287  0.5  False
    2   90   500.0    2000.0  0.2500     NaN  NaN   True

    The rate at 88 is 0.12 a year. The chance of dying at that age is a little lower, since 1,060 people reach it.
    """
    if isinstance(counts, Dataset | Mapping | str | os.PathLike):
        if by is not None:
            raise InputError("by= is for a frame of counts. For groups in the input tables, use pyrlt.life_tables.")
        dataset, chosen = load(counts), table_options(period, region, sex, "crude")
        if dataset.of_rates:
            refuse_rates()
        with step(options, READS_OF_DATA, chosen, folder=dataset.folder) as context:
            return context.gives(_of_input_tables(context, dataset))
    if (period, region, sex) != (None, None, None):
        raise InputError("period=, region= and sex= choose among input tables. Choose a frame's rows yourself.")
    given = with_counts("counts", counts, by, "deaths")
    with step(options, READS) as context:
        return context.gives(as_rows(given, crude_columns(given, observed(context, given))))


def crude_columns(given: Keyed, batch: Batch) -> xr.Dataset:
    """Returns the counts as they were given, with their rates, at the ages that have deaths."""
    figures, age = given.figures, given.figures["age"]
    columns = figures[[name for name in COUNTS if name in figures]]
    is_open = (age == ages_of(figures["deaths"])[1]) & ends_open(given)
    if batch.rates:
        columns = columns.assign(mx=batch.rates["mx"], qx=batch.rates["q"], ax=batch.rates["ax"])
    else:
        columns["qx"] = batch.crude["q"].reindex(age=age)
        columns["ax"] = batch.crude["a0"].where(age == 0, 0.5)
    columns = columns.assign(columns[["qx", "ax"]].where(~is_open)).assign(open=is_open)
    return columns.where(figures["deaths"].notnull())


def as_rows(given: Keyed, columns: xr.Dataset) -> pd.DataFrame:
    return given.frame(**{str(name): values for name, values in columns.items()}).astype({"open": bool})


def _of_input_tables(context: Context, dataset: Dataset) -> pd.DataFrame:
    settings, grouped = context.settings, context.settings.central.ages == "data"
    if grouped:  # the counts are completed as for a table that stays in groups
        context = replace(context, settings=settings.model_copy(update={"closure": Closure(method="open")}))
    else:
        context = replace(context, settings=with_values(settings, "central", ages="single"))
    view = Completion(scaled_up(dataset, settings.provisional), context.note_log)
    plan, batches = crude_batches(view, context)
    if not batches:
        raise NothingLeft
    context.note_log.add_reading(dataset.notes)
    frames = []
    for batch in batches:
        given = _counts_of(context, view, batch)
        given.keys["region"] = [plan[each] for each in batch.series]  # regions that are the same people share rows
        rows = _group_rows(context, given, batch) if grouped else as_rows(given, crude_columns(given, batch))
        frames.append(rows.explode("region"))
    rank = {code: number for number, code in enumerate(dataset.hierarchy)}
    frame = pd.concat(frames).astype({"region": str})
    return frame.sort_values("region", key=lambda codes: codes.map(rank), kind="stable", ignore_index=True)


def _group_rows(context: Context, given: Keyed, batch: Batch) -> pd.DataFrame:
    """Returns the counts and rates of the data's own age groups."""
    if not batch.rates:
        raise InputError('central.ages = "data" needs central rates. Set tables.basis = "central" too.')
    top = group_start(batch.rates["group_width"], batch.rates["reported_open_age"])
    rates = in_groups(context, batch.rates, top).drop_vars("exposure").rename(person_years="exposure", q="qx")
    is_open = rates["age"] == top
    columns = rates[["deaths", "exposure", "mx", "qx", "ax", "width"]].assign(open=is_open)
    columns = columns.assign(columns[["qx", "ax"]].where(~is_open))
    kept = (rates["width"] > 0) & (rates["age"] >= batch.first_age) & ~(is_open & rates["lacks_open_group"])
    rows = as_rows(given, columns.where(kept))
    last = (rows["age"] + rows.pop("width") - 1).mask(rows["open"], OPEN).astype(int)
    return rows.assign(age=list(map(age_label, rows["age"], last)))


def _counts_of(context: Context, view: Completion, batch: Batch) -> Keyed:
    """Returns the completed counts behind crude quotients, as a user's frame would have them."""
    crude = batch.crude
    if batch.rates:
        top, has_open_group = batch.rates["open_age"], ~batch.rates["lacks_open_group"]
        counts = batch.rates[["deaths", "person_years"]].rename(person_years="exposure")
        counts = counts.where(counts["age"] < top + has_open_group)
    else:
        top, group = crude["top"], open_group_counts(view, batch)
        has_open_group = group["deaths"].notnull() & group["person_years"].notnull()
        counts = crude[["deaths", "exposure"]].rename(exposure="initial_exposure").reindex(age=range(TOP + 1))
        counts, at_top = counts.where(counts["age"] < top), (counts["age"] == top) & has_open_group
        counts = counts.assign(deaths=counts["deaths"].where(~at_top, group["deaths"]))
        counts["exposure"] = group["person_years"].where(at_top)
    if (crude["group"] != crude["age"]).where(crude["age"] < top, False).any():
        counts["first_age"] = crude["group"].reindex(age=counts["age"]).where(counts["age"] < top)
    if (top < TOP).any():
        counts["growth"] = growth_of_open_group(context, view, batch).where((counts["age"] == top) & has_open_group)
    counts = counts.where(counts["age"] >= batch.first_age)
    keys = pd.DataFrame({name: crude[name].values for name in ("region", "sex", "period")})
    return Keyed("counts", keys, counts, top.where(has_open_group))
