"""The counts that are to be judged."""

from collections.abc import Collection, Mapping
from functools import cached_property
from itertools import product

import numpy as np

from pyrlt.data.dataset import Dataset
from pyrlt.data.layouts import FORMER, PEOPLE
from pyrlt.data.sums import sum_of
from pyrlt.data.territory import counts_of, year_end

YEARS_AROUND = 4  # the years on each side that a year is compared with


class Selection:
    """Some regions, and the years of each table that a run uses. By default it is the whole dataset.

    Nothing after the end of the year `until` is looked at, even for comparison.
    """

    def __init__(
        self,
        dataset: Dataset,
        regions: Collection[str] | None = None,
        used: Mapping[str, Collection[int]] | None = None,
        until: int | None = None,
    ) -> None:
        self.dataset = dataset
        self.regions = [code for code in dataset.hierarchy if code in (dataset.counted if regions is None else regions)]
        self.countries = [code for code in self.regions if dataset.hierarchy[code].parent is None]
        held = {name: counts.years for name, counts in dataset.counts.items()}
        self.used = {name: set(years) for name, years in (used or held).items() if name in held and years}
        self.people = next((name for name in PEOPLE if name in self.used), dataset.people.name)
        chosen, known = ([year for years in each.values() for year in years] for each in (self.used or held, held))
        # The last year ends on a 1 January.
        self.years = range(max(min(chosen) - YEARS_AROUND, min(known)), min(max(chosen) + YEARS_AROUND, max(known)) + 2)
        self._until = self.years[-1] if until is None else until
        tables = (dataset.counts[name] for name in ("deaths", self.people) if name in dataset.counts)
        sexes = [{sex for _, sex, _ in counts.spans} for counts in tables]
        self.sexes = sorted(sexes[0] & sexes[-1] or sexes[0])
        self.widest_sex = self.sexes[0] if len(self.sexes) == 1 else "total"
        self._totals: dict[tuple[str, str], np.ndarray] = {}

    def judged(self, table: str, years: range | None = None) -> np.ndarray:
        """Tells which of these years, or else of `self.years`, are used of a table."""
        return np.array([year in self.used.get(table, ()) for year in years or self.years])

    def visible(self, table: str, years: range) -> np.ndarray:
        """Tells which of these years a table has, and may be looked at."""
        last = self._until + (table == "population")
        held = self.dataset.counts[table].years if table in self.dataset.counts else []
        return np.array([year <= last and year in held for year in years])

    @cached_property
    def territory(self) -> np.ndarray:
        """The factor by which a change of territory multiplies the people on each 1 January, by region and year."""
        gains, counts = np.ones((len(self.regions), len(self.years))), self.dataset.counts
        if (ends := year_end(self.dataset)) != "population" and (former := counts_of(self.dataset, ends)):
            for (r, region), year in product(enumerate(self.regions), set(counts[FORMER].years) & set(self.years)):
                before, after = (
                    sum_of(self.dataset, each, [region], self.widest_sex, year)
                    for each in (former, counts["population"])
                )
                gains[r, year - self.years[0]] = after / before if before and after else 1.0
        return gains

    def totals(self, table: str, sex: str) -> np.ndarray:
        """Returns the totals as read, by region and year. They are missing with no rows, and in a table not used."""
        if (table, sex) not in self._totals:
            values = np.full((len(self.regions), len(self.years)), np.nan)
            if table in self.used:
                if sex == "total":
                    values = self.totals(table, "male") + self.totals(table, "female")
                counts = self.dataset.counts[table]
                lacking = np.isnan(values).any(axis=0) & self.visible(table, self.years)
                keys = product(self.regions, [sex], np.array(self.years)[lacking].tolist())
                stated = np.array(list(map(counts.totals.get, keys)), dtype=float).reshape(len(self.regions), -1)
                values[:, lacking] = np.where(np.isnan(values[:, lacking]), stated, values[:, lacking])
            self._totals[table, sex] = values
        return self._totals[table, sex]
