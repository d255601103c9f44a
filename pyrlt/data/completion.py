"""A completed view of a Dataset: single ages, Lexis triangles and births by sex, each rule with its note."""

from collections.abc import Iterable, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from pyrlt.data.ages import TOP
from pyrlt.data.counts import Counts, Key
from pyrlt.data.dataset import Dataset
from pyrlt.data.fertility_rates import OLDEST, births_at
from pyrlt.data.layouts import MID_YEAR, PEOPLE, RATES
from pyrlt.data.rules import complete
from pyrlt.data.schedules import Cause, Completed, Schedule, Schedules, Step, add, objects
from pyrlt.data.sums import children_are_the_whole
from pyrlt.data.territory import counts_of, year_end
from pyrlt.errors import InputError
from pyrlt.languages import Message
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.notes import NoteLog
from pyrlt.reading.fields import SEXES

BOYS = 0.515
# A block has every region of one sex, for as many years as give it about this many schedules.
BLOCK_SCHEDULES, MOST_BLOCK_YEARS = 1000, 25
_NO_TABLE = {"population": "missing.population", MID_YEAR: "missing.mid-year-population"}


class Births(NamedTuple):
    count: float  # type: ignore[assignment]  # missing if unknown
    steps: tuple[Step, ...]


class MissingData(Exception):
    """The data do not hold what was asked for. The message says what."""


class Completion:
    """Completes on demand, a block of regions and years at a time.

    A rule is noted only once its result is `record`ed, so looking costs nothing.
    """

    def __init__(self, dataset: Dataset, note_log: NoteLog, spread_deaths: bool = True) -> None:
        self.dataset = dataset
        self.splits_groups = True
        self._spread_deaths, self._first_age = spread_deaths, dataset.first_age
        self._regions = dataset.hierarchy
        self._note_log = note_log
        self._recorded: set[Step] = set()
        # A list of regions may be far longer than the data. Those with no counts share the last place, which is empty.
        self._codes = [*(code for code in self._regions if code in dataset.counted), ""]
        self._rank = dict.fromkeys(self._regions, len(self._codes) - 1)
        self._rank |= {code: number for number, code in enumerate(self._codes)}
        self._block_years = min(max(BLOCK_SCHEDULES // len(self._codes), 1), MOST_BLOCK_YEARS)
        self._blocks: list[Completed] = []  # the rows of each are region x year
        self._block_numbers: dict[tuple[str, str, int, bool, bool], int] = {}
        self._known_births: dict[tuple[str, str, int], Births | None] = {}
        self._births_by_age: list[Counts] = []  # a list, so that the views of `noting_in` share it

    @cached_property
    def known_ages_only(self) -> "Completion":
        """The same view, in which deaths of unknown age are left out."""
        view = Completion(self.dataset, self._note_log, spread_deaths=False)
        view.splits_groups = self.splits_groups
        return view

    def unsplit(self) -> "Completion":
        """Returns the same view, in which each closed group's count stands at its first age.

        It is for tables that stay in age groups, so it notes no rule that only single ages need.
        """
        view = self.noting_in(self._note_log)
        view.splits_groups = False
        return view

    def counts(self, table: str) -> Counts | None:
        """Returns the rows that a table is completed from. Fertility rates stand in where births by age have none."""
        if table != "births_by_age" or RATES not in self.dataset.counts:
            return counts_of(self.dataset, table)
        if not self._births_by_age:
            self._births_by_age.append(self._with_rates())
        return self._births_by_age[0]

    def _with_rates(self) -> Counts:
        def women(table: str, ahead: int, region: str, year: int) -> np.ndarray | None:
            place = table, region, "female", year + ahead
            return self.schedule(*place).counts if self.covers(*place) and self.schedule(*place).top > OLDEST else None

        rates, counted = self.dataset.counts[RATES], self.dataset.counts.get("births_by_age")
        if counted and counted.by_age_reached != rates.by_age_reached:
            raise InputError(
                f"Of {counted.file} and {rates.file}, one is by completed age and the other by age reached, so "
                "neither can fill the other's gaps. Give both by one kind of age, or remove one."
            )
        births = births_at(rates, partial(women, "population", 0), partial(women, year_end(self.dataset), 1))
        return births.overlaid(counted) if counted else births

    def noting_in(self, note_log: NoteLog) -> "Completion":
        """Returns the same view with other notes. The two share what either has completed."""
        view = copy(self)
        view._note_log, view._recorded = note_log, set()
        vars(view).pop("known_ages_only", None)
        return view

    def forget(self) -> None:
        """Frees the memory of what has been completed. It is completed again if it is asked for."""
        self._blocks.clear()
        self._block_numbers.clear()

    def record(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if step not in self._recorded:
                self._recorded.add(step)
                self._note_log.add("completion", step.message, step.region, step.cells, [step.year])

    def schedule(self, table: str, region: str, sex: str, year: int, age_reached: bool = False) -> Schedule:
        """Returns one year's counts by single age. The year of `population` is that of its 1 January."""
        block, row = self._find(table, region, sex, year, age_reached)
        if not block.covered[row]:
            raise MissingData(block.cause[row].message(region, year))
        return Schedule(block.counts[row], block.lower[row], int(block.top[row]), block.steps[row], self._first_age)

    def covers(self, table: str, region: str, sex: str, year: int) -> bool:
        block, row = self._find(table, region, sex, year, False)
        return bool(block.covered[row])

    def schedules(self, table: str, regions: Sequence[str], sexes: Sequence[str], years: np.ndarray) -> Schedules:
        """Returns the schedules of many series, covered or not. Each has a region, a sex and a row of `years`."""
        period, within = np.divmod(years, self._block_years)
        row = np.array([self._rank[code] for code in regions])[:, None] * self._block_years + within
        wanted = period * len(SEXES) + np.array([SEXES.index(sex) for sex in sexes])[:, None]
        distinct = np.unique(wanted)
        places = (divmod(each, len(SEXES)) for each in distinct.tolist())
        blocks = np.array([self._block_number(table, SEXES[sex], period, False) for period, sex in places], int)
        region = np.broadcast_to(objects(regions)[:, None], years.shape)
        return Schedules(self._blocks, blocks[np.searchsorted(distinct, wanted)], row, region, years)

    def births(self, region: str, sex: str, year: int) -> Births:
        if self._first_age:  # the newborn are no part of such data, and are not missed
            return Births(np.nan, ())
        if (known := self._births(region, sex, year)) is not None:
            return known
        sexes = ("male", "female") if sex == "total" else (sex,)
        return Births(np.nan, tuple(Step(Message("missing-births"), region, each, year, 1) for each in sexes))

    def _births(self, region: str, sex: str, year: int) -> Births | None:
        if (region, sex, year) not in self._known_births:
            self._known_births[region, sex, year] = self._find_births(region, sex, year)
        return self._known_births[region, sex, year]

    def _find_births(self, region: str, sex: str, year: int) -> Births | None:
        table = self.dataset.counts.get("births")
        if table is None:
            return None
        if (own := table.total(region, sex, year)) is not None:
            return Births(own, ())
        if (both := table.total(region, "total", year)) is not None:
            boys, how = BOYS, Message("sex-of-births.usual", boys=BOYS)
            for donor in (region, *self._regions.ancestors(region)):
                male, female, total = (table.total(donor, each, year) for each in ("male", "female", "total"))
                if total is not None and (male is not None or female is not None):
                    if total > 0 and total >= max(male or 0, female or 0):
                        boys = male / total if male is not None else 1 - (female or 0) / total
                        how = Message("sex-of-births.donor", donor=donor)
                    break
            step = Step(how, region, sex, year, 1)
            return Births(both * (boys if sex == "male" else 1 - boys), (step,))
        parts = [self._births(child, sex, year) for child in self._regions.children(region)]
        found = [part for part in parts if part is not None]
        if not found or len(found) < len(parts) or not children_are_the_whole(self.dataset, region, year):
            return None
        step = Step(Message("sum-of-children", table="births"), region, sex, year, 1)
        return Births(sum(part.count for part in found), (step, *(s for part in found for s in part.steps)))

    def _find(self, table: str, region: str, sex: str, year: int, age_reached: bool) -> tuple[Completed, int]:
        period, within = divmod(year, self._block_years)
        block = self._blocks[self._block_number(table, sex, period, age_reached)]
        return block, self._rank[region] * self._block_years + within

    def _block_number(self, table: str, sex: str, period: int, age_reached: bool) -> int:
        key = (table, sex, period, age_reached, self.splits_groups)
        if key not in self._block_numbers:
            self._blocks.append(self._complete(table, sex, period, age_reached).compacted())
            self._block_numbers[key] = len(self._blocks) - 1
        return self._block_numbers[key]

    def _complete(self, table: str, sex: str, period: int, age_reached: bool) -> Completed:
        """Makes each schedule of a block from the first that serves: the two sexes, its own rows, or its children."""
        years = range(period * self._block_years, (period + 1) * self._block_years)
        keys = [(region, sex, year) for region in self._codes for year in years]
        counts = self.counts(table)
        if counts is None:
            return Completed.missing(len(keys), Cause(_NO_TABLE.get(table, "missing.table"), table, "", sex))
        block = Completed.missing(len(keys), Cause("missing.rows", table, counts.file, sex))
        has_rows = np.array([key in counts.spans for key in keys])
        settled = has_rows.copy()  # whether the children have no say
        if sex == "total":
            men, women = (self._blocks[self._block_number(table, each, period, age_reached)] for each in SEXES[:2])
            both = men.covered & women.covered
            block.put(both, add(Completed(*map(np.stack, zip(men.take(both), women.take(both), strict=True)))))
            for row in np.flatnonzero(~both & ~has_rows).tolist():
                region, _, year = keys[row]
                if (region, "male", year) in counts.spans or (region, "female", year) in counts.spans:
                    block.cause[row], settled[row] = men.cause[row] or women.cause[row], True
        if (rows := np.flatnonzero(has_rows & ~block.covered)).size:
            own = [keys[row] for row in rows.tolist()]
            ways = age_reached, self._spread_deaths, self.splits_groups
            block.put(rows, complete(counts, self._regions, own, *ways, self._under_five))
        if table == "births_by_age" and RATES in self.dataset.counts:
            self._note_rates(keys, block)
        self._sum_children(counts, sex, years, block, ~settled & ~block.covered)
        return block

    def _note_rates(self, keys: Sequence[Key], block: Completed) -> None:
        """Marks the births that come from rates, and says why a year with rates has none."""
        rates, counted = self.dataset.counts[RATES], self.dataset.counts.get("births_by_age")
        for row, key in enumerate(keys):
            if key not in rates.spans or (counted and key in counted.spans):
                continue
            if block.covered[row]:
                block.steps[row] += (Step(Message("births-from-rates"), *key, len(MOTHER_AGES)),)
            else:
                block.cause[row] = Cause("missing.women", RATES, rates.file, key[1])

    def _under_five(self, key: Key) -> float:
        """Returns the people aged 0-4 in a year, or else in the next."""
        region, sex, year = key
        for table, date in product((name for name in PEOPLE if name in self.dataset.counts), (year, year + 1)):
            if self.covers(table, region, sex, date):
                return float(self.schedule(table, region, sex, date).counts[:5].sum())
        return np.nan

    def _sum_children(self, counts: Counts, sex: str, years: range, block: Completed, empty: np.ndarray) -> None:
        """Gives the empty rows of a block the sum of their children, from the smallest regions up."""
        grid = np.arange(len(empty)).reshape(-1, len(years))
        for rank in np.flatnonzero(empty[grid[:-1]].any(axis=1))[::-1].tolist():
            region = self._codes[rank]
            if not (children := [self._rank[child] for child in self._regions.children(region)]):
                continue
            summed = []
            for at in np.flatnonzero(empty[grid[rank]] & block.covered[grid[children]].all(axis=0)).tolist():
                if children_are_the_whole(self.dataset, region, years[at]):
                    summed.append(at)
                else:
                    block.cause[grid[rank, at]] = Cause("missing.rows-and-parts", counts.name, counts.file, sex)
            if summed:
                block.put(grid[rank, summed], add(block.take(grid[children][:, summed])))
                message = Message("sum-of-children", table=counts.name)
                for at in summed:
                    block.steps[grid[rank, at]] += (Step(message, region, sex, years[at], TOP),)
