"""pyrlt.diff and its result: what changed between two projections."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pyrlt.errors import InputError, listed
from pyrlt.flags import public
from pyrlt.languages import Message
from pyrlt.notes import Note, NoteLog, year_spans
from pyrlt.options import PathLike
from pyrlt.output.folder import ResultsFolder
from pyrlt.output.writers import FORMATS, table_writers
from pyrlt.projection.api import Projection
from pyrlt.projection.stored import Stored, format_of, read_projection
from pyrlt.settings import Settings
from pyrlt.version import __version__

KEYS = ("scenario", "hypothesis", "region", "sex", "year", "age")
# Each frame, with the column that names its figures if it has several.
FRAMES = {"indicators": "indicator", "population": None, "components": "component", "life_expectancy": "indicator"}
SIDES = ("first", "second")


class Difference:
    """The result of `diff`.

    The frames of figures have the keys of a projection's, and then `first`, `second` and `difference`, which is the
    second less the first. They hold the rows that both runs have, and are None if there are none.

    Attributes
    ----------
    indicators, population, components, life_expectancy : DataFrame or None
        The differences in each indicator, in the people by sex and age, in the events, and in life expectancy.
    changes : DataFrame
        What the runs did not share. The columns are kind (run, setting, input, r_script or version), name, first and
        second. A file is given by its hash.
    notes : DataFrame
        What was left out because only one run has it, and which run failed its cross-check.
    record : dict
        The content of run.json, less what is added on writing. It holds the records of both runs.
    folder : pathlib.Path or None
        Where the result was last written, if anywhere.

    Methods
    -------
    write(out)
        Writes what the command line writes to the folder `out`, and returns its path.

    Examples
    --------
    >>> run = pyrlt.project("data", 2026, region="X", only="mortality", engine="python")
    >>> float(pyrlt.diff(run, run).life_expectancy["difference"].abs().max())
    0.0
    """

    def __init__(self, first: Stored, second: Stored, format: str) -> None:
        self._format = format
        self._note_log = NoteLog()
        frames = _differences(first, second, self._note_log)
        for side, run in zip(SIDES, (first, second), strict=True):
            if run.record.get("crosscheck") == "failed":
                self._note_log.add("warning", Message("mismatch.run", side=side))
        self.indicators: pd.DataFrame | None = frames.get("indicators")
        self.population: pd.DataFrame | None = frames.get("population")
        self.components: pd.DataFrame | None = frames.get("components")
        self.life_expectancy: pd.DataFrame | None = frames.get("life_expectancy")
        self.changes: pd.DataFrame = pd.DataFrame(
            _changes(first.record, second.record), columns=["kind", "name", *SIDES]
        )
        self.notes: pd.DataFrame = pd.DataFrame(self._note_log.notes, columns=Note._fields)
        self.record: dict[str, Any] = {
            "versions": {"pyrlt": __version__},
            "first": first.record,
            "second": second.record,
            "notes": [note._asdict() for note in self._note_log.notes],
        }
        self.folder: Path | None = None
        self._frames = frames | {"changes": self.changes}

    @public
    def write(self, out: PathLike) -> Path:
        """Writes the differences as tables, with run.json, and returns the folder."""
        self.folder = ResultsFolder(out, "diff").publish(table_writers(self._frames, self._format), self.record)
        return self.folder

    def __repr__(self) -> str:
        return f"<Difference of two projections: {', '.join(self._frames)}>"


@public
def diff(
    first: Projection | PathLike,
    second: Projection | PathLike,
    *,
    out: PathLike | None = None,
    format: str | None = None,
) -> Difference:
    """Gives the differences between two projections, and lists the settings and inputs that differ.

    Parameters
    ----------
    first, second : Projection, str or path-like
        A result of `project`, or a results folder of `pyrlt project`, from any release.
    out : str or path-like, optional
        A folder to write the differences to.
    format : str, optional
        The format of the tables that are written: "csv", the default, or "parquet". The runs may be stored in either.

    Returns
    -------
    Difference
        The second run less the first, in the scenarios, regions and years that both have.

    Raises
    ------
    InputError
        If a folder holds no projection or was edited, or if the runs have no figure in common.

    Examples
    --------
    >>> options = {"region": "X", "only": "mortality", "engine": "python"}
    >>> first = pyrlt.project("data", 2030, **options)
    >>> second = pyrlt.project("data", 2030, settings={"mortality.jump_off": "fitted"}, **options)
    >>> pyrlt.diff(first, second).changes
          kind                name     first  second
    0  setting  mortality.jump_off  observed  fitted
    """
    if format not in (None, *FORMATS):
        raise InputError(f"'{format}' is not a format of tables. Use {' or '.join(FORMATS)}.")
    result = Difference(_stored(first), _stored(second), format or "csv")
    if out is not None:
        result.write(out)
    return result


def _stored(run: Projection | PathLike) -> Stored:
    if isinstance(run, Projection):
        return Stored(run.record, {name: frame for name in FRAMES if (frame := getattr(run, name)) is not None})
    try:
        folder = Path(run)
    except TypeError:
        raise InputError(f"diff takes a Projection or its results folder, not a {type(run).__name__}.") from None
    return read_projection(folder, FRAMES)


def _differences(first: Stored, second: Stored, note_log: NoteLog) -> dict[str, pd.DataFrame]:
    frames = {}
    for name, measure in FRAMES.items():
        if name in first.frames and name in second.frames:
            pair = [_long(run.frames[name], measure or "figure") for run in (first, second)]
            keys = list(pair[0].columns[:-1])
            _note_unshared(pair, keys, note_log)
            both = (
                pair[0].rename(columns={"value": "first"}).merge(pair[1].rename(columns={"value": "second"}), on=keys)
            )
            both = both.dropna(subset=list(SIDES), how="all").drop(columns=[] if measure else "figure")
            if len(both):
                frames[name] = both.assign(difference=both["second"] - both["first"]).reset_index(drop=True)
        elif name in first.frames or name in second.frames:
            side, run = ("second", second) if name in second.frames else ("first", first)
            note_log.add(
                "warning", Message("one-run-only", side=side, key="file", labels=f"{name}.{format_of(run.record)}")
            )
    if not frames:
        raise InputError(
            f"The runs have no figure in common. The first has {_coverage(first)}; the second has {_coverage(second)}. "
            "Project both with the same regions and scenarios, over some of the same years."
        )
    return frames


def _long(frame: pd.DataFrame, measure: str) -> pd.DataFrame:
    keys = [key for key in KEYS if key in frame]
    figures = frame.drop(columns="provisional", errors="ignore").set_index(keys).astype(float)
    long: pd.DataFrame = figures.melt(var_name=measure, value_name="value", ignore_index=False).reset_index()
    return long


def _note_unshared(pair: list[pd.DataFrame], keys: list[str], note_log: NoteLog) -> None:
    for key in keys:
        labels = [frame[key].unique().tolist() for frame in pair]
        for side, own, other in zip(SIDES, labels, reversed(labels), strict=True):
            if alone := [label for label in own if label not in other]:
                shown = year_spans(alone) if key == "year" else alone
                note_log.add("warning", Message("one-run-only", side=side, key=key, labels=shown))


def _coverage(run: Stored) -> str:
    for frame in run.frames.values():
        variants = frame["scenario" if "scenario" in frame else "hypothesis"].unique()
        return f"{listed(frame['region'].unique())} in {year_spans(frame['year'].unique())} ({listed(variants)})"
    return "neither a population nor mortality"


def _changes(first: Mapping[str, Any], second: Mapping[str, Any]) -> Iterator[tuple[str, str, str, str]]:
    """Yields what differs between two records. A setting that an older release lacks counts as its default."""
    defaults = _flat(Settings().model_dump(mode="json"))
    one, other = (_described(record, defaults) for record in (first, second))
    for kind in one:
        for name in dict.fromkeys([*one[kind], *other[kind]]):
            values = one[kind].get(name), other[kind].get(name)
            if values[0] != values[1]:
                yield kind, name, _text(values[0]), _text(values[1])


def _described(record: Mapping[str, Any], defaults: dict[str, Any]) -> dict[str, dict[str, Any]]:
    scripts = record.get("r_scripts", {})
    return {
        "run": {name: record.get(name) for name in ("base_year", "crosscheck")},
        "setting": defaults | _flat(record["settings"]),
        "input": record["inputs"],
        "r_script": {name: script["sha256"] for name, script in scripts.items() if script["from"] == "user"},
        "version": record["versions"],
    }


def _flat(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Returns nested settings under their dotted names, as --set takes them."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flat(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
    return flat


def _text(value: Any) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
