"""A user's own mortality."""

import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.given.gaps import (
    every_year,
    first_given,
    from_file,
    held_constant,
    hypotheses_of,
    starts_late,
    under,
)
from pyrlt.projection.given.rows import Layout, OwnTable, between, first_series, read_rows, with_age
from pyrlt.projection.mortality import KEYS, Mortality
from pyrlt.reading import fields
from pyrlt.reading.table import Source

LOWEST_OMEGA = 105  # that the model's settings allow
LONGEST_AX = 10  # years, in an open group from 100 or more
ENDED = {"q": 1.0, "ax": 0.5}  # the values beyond a table's last age


def _age(text: str) -> tuple[int, int]:
    first, last = fields.age_range(text)
    if first < 0 or not (last == first or (last == fields.OPEN and first >= TOP)):
        raise ValueError(f"'{text}' is not a single age, nor an open group from {TOP} or more. Give each age a row.")
    return first, min(last, fields.OLDEST)


def read_mortality(context: Context, source: Source) -> OwnTable:
    """Returns the life tables `q` and `ax` of the years that are given."""
    scope, reached = context.scope, context.settings.mortality.age == "reached"
    source = with_age(source, reached, "mortality.age")
    if reached and "ax" in source.cells:
        raise InputError(
            f"{source.name} has the column ax, so it is a life table, by completed age. Set mortality.age = "
            '"completed"; or remove that column, if its qx really are those of cohorts.'
        )
    columns = {"qx": between(0, 1)} | (
        {"ax": between(0, LONGEST_AX, "Give it in years.")} if "ax" in source.cells else {}
    )
    layout = Layout("mortality", columns, range(fields.OLDEST + 1), _age, scope.sexes)
    given = read_rows(context, source, layout, [*scope.units, *scope.sums])
    q, age = given.figures["qx"], given.figures["age"]
    first = 0 if reached else scope.first_age  # a life table may start where the data do
    young = (age < first) & given.has_rows
    q = q.where(~young, 0.0)
    ended = (q == 1).cumsum("age") > 0
    omega = age.where(q == 1).min("age").fillna(age.where(q.notnull()).max("age"))
    ax = given.figures.get("ax", xr.where(age == 0, context.settings.crude.default_a0, 0.5)).broadcast_like(q)
    ax = ax.where(~young, 0.5)
    faults = {
        "has a qx of 1 before its last age. Correct it": (ended & (q < 1)).any("age"),
        "does not end with a qx of 1. Add that age; or, if qx is a cohort's, by the age that it reaches in the year, "
        'set mortality.age = "reached"': ~ended.any("age") & (not reached),
        f"lacks some ages. Give every age from {first} to the last": (q.isnull() & (age < omega)).any("age"),
        f"ends before age {TOP}, so nobody would grow older. Extend it": omega < TOP,
        "has an ax above 1 before its last age. Give it as a share of the year": ((ax > 1) & (age < omega)).any("age"),
    }
    for problem, faulty in faults.items():
        if (faulty & given.has_rows).any():
            raise InputError(f"{source.name}: the table of {first_series(faulty & given.has_rows)} {problem}.")
    is_open = ((ax > 1) & (age == omega)).any("age")
    if is_open.any() and omega.min() < omega.max():
        raise InputError(
            f"{source.name}: its tables end at the ages {omega.min():.0f} to {omega.max():.0f}, and some with an open "
            "group. End them all at the same age."
        )
    if omega.min() < LOWEST_OMEGA and not is_open.any():
        context.note_log.add("warning", Message("short-tables", file=source.name, age=int(omega.min())))
    tables = xr.Dataset({"q": q, "ax": ax}).where(age <= omega).sel(age=slice(int(omega.max())))
    if reached:
        # A year with no rows is passed over, as if nobody lived in it.
        found = context.run.require("table_from_cohorts", q=tables.q.where(given.has_rows | (tables["age"] > 0), 1.0))
        tables = xr.Dataset({"q": found["q"].where(found["q"].age >= scope.first_age, 0.0), "ax": found["ax"]})
    return given._replace(figures=tables.fillna(ENDED))


def own_mortality(context: Context, given: OwnTable, model: Mortality | None) -> Mortality:
    """Returns the tables of every hypothesis, region and year. The `model` serves what is not given."""
    scope, figures = context.scope, given.figures
    hypotheses = hypotheses_of(context, "mortality", given, model and model.tables.q)
    starts = {}
    if model:
        ages = range(max(each.sizes["age"] for each in (figures, model.tables)))
        figures, tables = (each.reindex(age=ages, fill_value=ENDED) for each in (figures, model.tables))
        tables = tables.map(lambda values: under(hypotheses, values))
        if starts_late(context, given).any():
            first = figures.map(lambda values: first_given(given, values))
            start = tables.sel(year=scope.base + 1, drop=True).reindex(region=given.regions)
            starts = dict(start.where((start.q < 1) & (first.q < 1), first))  # it ends as the given tables do
    own = xr.Dataset(
        {
            name: under(hypotheses, every_year(context, given, figures[name], starts.get(name), by))
            for name, by in (("q", "ratio"), ("ax", "difference"))
        }
    )
    own = own.map(lambda values: held_constant(given, values))
    if model is None:
        needed = scope.units if scope.with_population else scope.published
        borrows = not set(needed) <= set(given.regions)
        regions = list(dict.fromkeys([*needed, *(code for code in scope.sums if borrows or code in given.regions)]))
        own = own.sel(region=[code if code in given.regions else scope.nation for code in regions])
        return Mortality(own.assign_coords(region=regions).transpose(*KEYS), model={}, fits={}, surface=xr.Dataset())
    if scope.nation in given.regions:
        central = model.tables.q.sel(hypothesis="central", drop=True).reindex_like(tables.q, fill_value=1.0)
        before, after = (each.sel(region=scope.nation, drop=True) for each in (central, own))
        q = context.run.require("follow_mortality", q=central, before=before, after=after.q)["q"]
        tables, model = (
            xr.Dataset({"q": q, "ax": after.ax.broadcast_like(q)}),
            model._replace(model={}, uncertainty=None),
        )
    tables = tables.reindex(region=list(dict.fromkeys([*model.regions, *given.regions])))
    tables = xr.Dataset({name: from_file(given, own[name], tables[name]) for name in ENDED})
    fits = {name: frame[~frame["region"].isin(given.regions)] for name, frame in model.fits.items()}
    return model._replace(tables=tables.transpose(*KEYS), fits=fits)
