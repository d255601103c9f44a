"""What can be validated: a pipeline, and the views of its results that are compared."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from pyrlt.data.dataset import Dataset
from pyrlt.engines.engine import Engine
from pyrlt.errors import InputError
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.settings.given import KEYS, QUANTITIES
from pyrlt.tables.api import require_a_table
from pyrlt.tables.frames import COLUMNS, lay_out
from pyrlt.tables.functions import FURTHER
from pyrlt.tables.pipeline import build_tables

Frames = dict[str, pd.DataFrame]
HEADLINE = ["series", "quantity", "value", "lead"]  # a lead figure is always told


class View(NamedTuple):
    frame: str
    series: tuple[str, ...]  # the columns that name a series
    quantities: tuple[str, ...]
    by_age: bool = False
    additive: bool = False  # an old file may have any age groups, and both sexes together
    optional: tuple[str, ...] = ()  # compared between the engines, if the frame has them
    repeated: tuple[str, ...] = ()  # quantities that the engines are compared on in another view
    extras: tuple[str, ...] = ()  # the frame's other columns, which are compared with an old file that has them

    @property
    def keys(self) -> list[str]:
        return [*self.series, *(["age"] if self.by_age else [])]


class Built(NamedTuple):
    # Those of the views, and perhaps `refused`, which names series as they do. Where a frame has more series than
    # were asked for, `asked FRAME` has the labels of those that an old file must hold.
    frames: Frames
    require_results: Callable[[], None] = lambda: None  # raises if everything was refused
    stopped: InputError | None = None  # why there are no frames, if a refusal ended the run
    base_year: int | None = None


class Subject(NamedTuple):
    build: Callable[[Dataset, Settings, Engine, NoteLog], Built]
    views: tuple[View, ...]
    # The figures in which the effect of a divergence is told, with the columns of HEADLINE.
    headline: Callable[[Frames], pd.DataFrame]
    given: frozenset[str] = frozenset()  # for tables from given rates, the quantities that were given
    # For those too, the tables with the rates moved by their rounding.
    blurred: Callable[[Settings, Engine], list[Frames]] | None = None
    origin: str = ""  # the sentence that names its inputs, if they are not the run's data
    engine_views: tuple[View, ...] = ()  # compared between the engines, and never with an old system
    # Marks the compared figures that are the run's own input, beside those of `given`.
    is_input: Callable[[Built, pd.DataFrame], pd.Series] | None = None


def _tables(dataset: Dataset, settings: Settings, engine: Engine, note_log: NoteLog) -> Built:
    tables = build_tables(dataset, settings, engine, note_log)
    return Built(lay_out(tables, dataset), lambda: require_a_table({(): tables}))


def expectancies(frames: Frames) -> pd.DataFrame:
    frame = frames["life_expectancy"]
    wide = frame[["e0", "e65"]].assign(series=series_labels(frame, KEYS))
    return wide.melt("series", var_name="quantity").assign(lead=False)


_LIMITS = ("e0_lower", "e0_upper", "e65_lower", "e65_upper")
NAMING_REGIONS = ("name", "standard", "compared_with")  # our own columns of labels, which may look like numbers


def _others(*frames: str) -> tuple[str, ...]:
    names = dict.fromkeys(name for frame in frames for name in COLUMNS[frame])
    return tuple(name for name in names if name not in (*KEYS, "age", *QUANTITIES, *NAMING_REGIONS))


TABLES = View(
    "life_tables", KEYS, ("qx", "lx", "dx", "Lx", "Tx", "ex"), by_age=True, extras=_others("life_tables", "abridged")
)
EXPECTANCIES = View(
    "life_expectancy", KEYS, ("e0", "e65"), optional=(*_LIMITS, *FURTHER), extras=_others("life_expectancy")
)
LIFE_TABLES = Subject(_tables, (TABLES, EXPECTANCIES), expectancies)


def series_labels(frame: pd.DataFrame, columns: tuple[str, ...]) -> pd.Series:
    text = frame[list(columns)].astype(str)
    labels = text[columns[0]].str.cat([text[column] for column in columns[1:]], sep=" ")
    return labels.str.strip().replace("", "the table")  # given rates need have no region, sex or period
