"""A series is an area, a sex and a period."""

from functools import lru_cache
from typing import NamedTuple

from pyrlt.tables.areas import Area


class Period(NamedTuple):
    first: int
    last: int

    @classmethod
    def parse(cls, text: str) -> "Period":
        first, _, last = text.partition("-")
        return cls(int(first), int(last or first))

    @property
    def years(self) -> range:
        return range(self.first, self.last + 1)

    def __str__(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"


class Series(NamedTuple):
    area: Area
    sex: str
    period: Period

    @property
    def region(self) -> str:
        return self.area.codes[0]

    @property
    def ancestors(self) -> tuple["Series", ...]:
        """The same sex and period in the areas above, nearest first."""
        return _line(self.area.parent, self.sex, self.period)

    def __str__(self) -> str:
        return f"{self.area.label} {self.sex} {self.period}"


@lru_cache(maxsize=1024)  # siblings share their ancestors
def _line(area: Area | None, sex: str, period: Period) -> tuple[Series, ...]:
    return () if area is None else (Series(area, sex, period), *_line(area.parent, sex, period))
