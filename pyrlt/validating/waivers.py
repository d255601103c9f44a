"""What the user lets go uncompared."""

from collections.abc import Iterable
from typing import NamedTuple

from pyrlt.errors import InputError
from pyrlt.reading import fields


class Waivers(NamedTuple):
    """These are no settings, so that no file can turn a failure into a pass."""

    allow_unmatched: bool
    allow_partial: bool
    ignore: list[str]
    ages: str | None
    years: list[int]

    @property
    def span(self) -> range | None:
        return None if self.ages is None else span_of(self.ages)

    @property
    def gaps(self) -> list[str]:
        years = ", ".join(map(str, self.years))
        told = {
            f"Not compared, as --ignore asks: {', '.join(self.ignore)}.": self.ignore,
            f"Not compared, as --ages asks: every age but {self.ages}.": self.ages,
            f"Not compared, as --years asks: every year but {years}, in the tables that have no other.": years,
        }
        return [line for line, asked in told.items() if asked]


def span_of(ages: str) -> range:
    if not fields.parses(fields.age_range, str(ages)) or (span := fields.age_range(str(ages)))[0] < 0:
        raise InputError(f"--ages {ages} is no span of ages. Write such as --ages 60-99 or --ages 60+.")
    return range(span[0], span[1] + 1)


def years_of(years: str | Iterable[int] | None, of_projection: bool) -> list[int]:
    if years is None:
        return []
    if not of_projection:
        raise InputError("--years is for a projection. Choose the years of life tables with --period.")
    texts = str(years).replace(",", " ").split() if isinstance(years, str | int) else [*map(str, years)]
    if not texts or not all(fields.parses(fields.year, text) for text in texts):
        raise InputError(f"--years {years} is no list of years. Write such as --years 2025,2035,2045.")
    return sorted({*map(fields.year, texts)})
