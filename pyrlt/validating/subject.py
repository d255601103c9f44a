"""What can be validated: a pipeline, and the views of its results that are compared."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from pyrlt.data.dataset import Dataset
from pyrlt.engines.engine import Engine
from pyrlt.errors import InputError
from pyrlt.exports.views import Frames, View, series_labels
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings
from pyrlt.settings.given import KEYS
from pyrlt.tables.api import require_a_table
from pyrlt.tables.frames import lay_out
from pyrlt.tables.pipeline import build_tables
from pyrlt.tables.views import EXPECTANCIES, TABLES

HEADLINE = ["series", "quantity", "value", "lead"]  # a lead figure is always told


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


LIFE_TABLES = Subject(_tables, (TABLES, EXPECTANCIES), expectancies)
