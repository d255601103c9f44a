"""Projecting death rates that come with no counts.

The steps of a projection take deaths and person-years, so each rate goes through them as the deaths of one
person-year. Nothing may then add such rows up, or judge them by their size: the settings that would are refused here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.counts import Counts, Key, Rows
from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import DEATH_RATES
from pyrlt.data.regions import Regions
from pyrlt.errors import InputError, listed
from pyrlt.reading.fields import OPEN, UNKNOWN, age_label
from pyrlt.settings import Settings
from pyrlt.settings.section import with_values
from pyrlt.tables.areas import check_region_codes

HIGHEST_RATE = 2  # at which q is 1
# The values that rates alone allow, with the one that a run takes first.
WITHOUT_COUNTS: dict[str, dict[str, tuple[Any, ...]]] = {
    "mortality": {
        "model": ("lee-carter",),
        "method": ("svd",),
        "package": ("own",),
        "link": ("log",),
        "data": ("annual",),
        "refit_k": (False,),
        "min_deaths": (0,),
        "age_pattern": ("free",),
        "bootstrap": (0,),
        "old_ages": ("model", "closure"),
    },
    "closure": {"min_deaths": (0,)},
}


def for_rates(settings: Settings, stated: Sequence[Mapping[str, Any]]) -> Settings:
    """Returns the settings less what the preset has for counts. Such a choice of the user's own is refused."""
    for section, allowed in WITHOUT_COUNTS.items():
        own = {key: getattr(getattr(settings, section), key) for layer in stated for key in layer.get(section, {})}
        for key in (key for key in allowed if key in own and own[key] not in allowed[key]):
            raise InputError(
                f"{section}.{key} = {own[key]} needs deaths and exposures, and there are only death rates. These are "
                "fitted by Lee-Carter, by the singular value decomposition. Leave that out, or give the counts."
            )
        settings = with_values(settings, section, **{key: each[0] for key, each in allowed.items() if key not in own})
    return settings


def per_person_year(dataset: Dataset, settings: Settings) -> Dataset:
    """Returns the rates that are to be fitted, as one region's deaths of one person-year. Counts stay as they are."""
    if not dataset.of_rates:
        return dataset
    rates, options = dataset.counts[DEATH_RATES], settings.mortality
    if settings.projection.only != "mortality":
        raise InputError(
            f"{rates.file} has death rates, and there are no deaths, so only mortality can be projected. "
            "Use --only mortality, or give the deaths in its place."
        )
    region = _region(dataset, settings)
    keys = _series(rates, region, settings)
    first, last = _ages(rates, keys, settings)
    last_year = min(options.last_year or rates.years[-1], settings.projection.base_year or rates.years[-1])
    rows = {}
    for key in keys:
        found, gap = _by_age(rates, key, range(first, last + 1), options.ends_open)
        if not gap:
            rows[key] = found
        elif (options.first_year or 0) <= key[2] <= last_year and key[2] not in options.leave_out:
            raise InputError(
                f"{rates.file} has {gap} for {region}, {key[1]}, {key[2]}, and the fit takes the log of every rate. "
                "Supply it, or fit without it: see mortality.ages, mortality.first_year and mortality.leave_out."
            )
    if not rows:
        raise InputError(f"{rates.file} has no year with every rate from age {first} to {last}. Set mortality.ages.")
    tables = {"deaths": rows, "exposure": {key: np.ones(len(each)) for key, each in rows.items()}}
    if last >= TOP and not options.ends_open:  # so that the last age is not taken for an open group
        tables = {name: {key: np.append(each, 0) for key, each in own.items()} for name, own in tables.items()}
    counts = {name: _as_counts(rates.file, values, first) for name, values in tables.items()}
    alone = Regions([dataset.hierarchy[region]._replace(parent=None)])
    return replace(dataset, hierarchy=alone, counts=counts | {DEATH_RATES: counts["deaths"]})


def _region(dataset: Dataset, settings: Settings) -> str:
    """Returns the region that was named, or else the one with rates that holds all the others."""
    rates, named = dataset.counts[DEATH_RATES], settings.projection.regions
    check_region_codes(dataset, "--region", named)
    codes = named or [code for code in rates.regions if rates.regions.isdisjoint(dataset.hierarchy.ancestors(code))]
    if len(codes) > 1 or codes[0] not in rates.regions:
        raise InputError(
            "Death rates are projected for one region at a time, since only counts relate a region to its nation. "
            f"Choose one of {listed(sorted(rates.regions))}, as in --region {min(rates.regions)}."
        )
    return codes[0]


def _series(rates: Counts, region: str, settings: Settings) -> list[Key]:
    """Returns the years of men and of women, or those of both sexes, which are never the sum of the two."""
    own = [key for key in rates.spans if key[0] == region]
    both = [key for key in own if key[1] == "total"]
    if settings.mortality.sexes == "apart":
        return [key for key in own if key[1] != "total"] or both
    if not both:
        raise InputError(
            f"mortality.sexes: the rates of men and women cannot be added up. Give {rates.file} rows of the sex total."
        )
    return both


def _ages(rates: Counts, keys: Sequence[Key], settings: Settings) -> tuple[int, int]:
    """Returns the first and the last of `mortality.ages` that the table has. An open group counts only if asked for."""
    options, last_ages = settings.mortality, np.concatenate([rates.columns.last[rates.spans[key]] for key in keys])
    first, last = options.age_limits
    if options.ends_open and last < TOP:
        raise InputError(f"mortality.ages: an open group below {TOP} needs its counts. End the ages with {last - 1}.")
    oldest = int(last_ages.max(where=last_ages != OPEN, initial=0))
    return max(first, rates.first_age), last if last >= TOP else min(last, oldest)


def _by_age(rates: Counts, key: Key, ages: range, ends_open: bool) -> tuple[np.ndarray, str]:
    """Returns a year's rates, and what is amiss with the first that cannot be fitted."""
    first, last, _, value = (column[rates.spans[key]] for column in rates.columns)
    given = dict(zip(zip(first.tolist(), last.tolist(), strict=True), value.tolist(), strict=True))
    cells = [(age, OPEN if ends_open and age == ages[-1] else age) for age in ages]
    found = np.array([given.get(cell, np.nan) for cell in cells])
    for at in np.flatnonzero(~((found > 0) & (found < HIGHEST_RATE))):
        return (
            found,
            f"{'no rate' if np.isnan(found[at]) else f'a rate of {found[at]:g}'} at age {age_label(*cells[at])}",
        )
    return found, ""


def _as_counts(file: str, values: Mapping[Key, np.ndarray], first_age: int) -> Counts:
    size = len(next(iter(values.values())))
    ages = np.tile(np.arange(first_age, first_age + size), len(values))
    rows = Rows(ages, ages, np.full(len(ages), UNKNOWN), np.concatenate(list(values.values())))
    spans = {key: slice(size * at, size * (at + 1)) for at, key in enumerate(values)}
    totals = {key: float(each.sum()) for key, each in values.items()}
    return Counts(DEATH_RATES, file, False, rows, spans, totals, first_age=first_age, last_age=int(ages[-1]))
