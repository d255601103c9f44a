"""Mortality beyond the last projected year, for as long as the cohorts live."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.projection.context import Context
from pyrlt.projection.given.gaps import under
from pyrlt.projection.given.mortality import own_mortality, read_mortality
from pyrlt.projection.given.rows import regions_of
from pyrlt.projection.hypotheses import modelled
from pyrlt.projection.mortality import Mortality, project_mortality
from pyrlt.projection.scope import LONGEST_HORIZON
from pyrlt.reading import fields
from pyrlt.reading.table import Source

RETIREMENT = 65  # the age of cohort_e65


class Far(NamedTuple):
    """The mortality of the regions whose cohorts are followed."""

    context: Context  # its scope ends in the last year of `mortality`, and its notes are not published
    mortality: Mortality
    regions: list[str]
    from_file: bool
    lost: tuple[str, ...] = ()  # hypotheses that could not be carried so far; their tables are not theirs

    @property
    def tables(self) -> xr.Dataset:
        return self.mortality.tables.sel(region=self.regions, year=slice(self.context.scope.to))


def far_mortality(context: Context, near: Mortality, source: Source | None, until: int | None = None) -> Far:
    """Carries the model on, or reads on in the user's `source`, to the end of the cohorts' lives or `until` a year.

    If that fails, only the years of `near` are known.
    """
    scope, options = context.scope, context.settings.annuities
    published = [code for code in scope.published if code in near.regions]
    regions = published if options.all_regions or context.settings.projection.regions else published[:1]
    omega = max(context.settings.mortality.omega) if near.surface else near.tables.age[-1].item()
    youngest = max([scope.to - min(RETIREMENT, *options.ages), *options.cohorts])
    last = min(youngest, scope.base + LONGEST_HORIZON) + omega
    last = min(last, until or last)
    listed = set(regions_of(source, context.view.dataset.hierarchy, scope.nation).unique()) if source else set()
    from_file = bool(listed & {scope.nation, *regions})
    if source and from_file and "year" in source.cells:  # to hold its last year for decades would overstate mortality
        last = min(last, int(source.parse("year", fields.year, int).max()))
    far = Far(context.aside(), near, regions, from_file)
    if last <= scope.to:
        return far
    years = range(scope.base + 1, max(last, scope.years[-1]) + 1)
    whole = replace(scope, to=last, years=years)
    alone = replace(whole, regions=tuple(c for c in regions if c != scope.nation), sums={}, published=tuple(regions))
    try:
        # A model that pools the regions needs them all, which shows in the years that both runs have.
        for far_scope in (alone, whole):
            carried = _carried(far._replace(context=replace(far.context, scope=far_scope)), source)
            if _continues(carried, far):
                break
        else:
            raise InputError(Message("cohorts-cut.horizon"))
    except InputError as error:
        context.note_log.add("info", Message("cohorts-cut", year=last, reason=error.args[0]))
        return far
    if carried.lost:
        context.note_log.add("info", Message("cohorts-cut.hypotheses", year=last, hypotheses=list(carried.lost)))
    return carried


def _carried(far: Far, source: Source | None) -> Far:
    """Projects the observed surface further, and reads on in the user's file."""
    context, near = far.context, far.mortality
    model, lost = None, tuple[str, ...]()
    if near.surface:
        # With no scenario, either outer hypothesis may be given up.
        free = replace(context, scope=replace(context.scope, scenarios={}))
        model, lost = modelled(free, "mortality", partial(project_mortality, observed=near.surface))
    if source and far.from_file:
        model = own_mortality(context, read_mortality(context, source), model)
    elif source and model:
        model = model._replace(tables=model.tables.map(partial(under, near.hypotheses)))
    assert model
    return far._replace(mortality=model, lost=tuple(name for name in lost if name in near.hypotheses))


def _continues(far: Far, near: Far) -> bool:
    """Tells whether the central tables of `far` start with those of `near`."""
    if not set(far.regions) <= set(far.mortality.regions):
        return False
    central = "central" if "central" in near.mortality.hypotheses else near.mortality.hypotheses[0]
    known = near.tables.q.sel(hypothesis=central)
    carried = far.tables.q.sel(hypothesis=central).reindex_like(known)
    return np.allclose(carried, known, rtol=1e-8, atol=0)
