"""pyrlt.diff and its result: what changed between two projections."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pyrlt.data.dataset import Dataset
from pyrlt.data.regions import Regions
from pyrlt.engines.runner import Runner
from pyrlt.engines.session import Session
from pyrlt.errors import InputError, listed
from pyrlt.flags import public
from pyrlt.languages import Message
from pyrlt.notes import NoteLog, year_spans
from pyrlt.options import PathLike
from pyrlt.output.folder import Writer
from pyrlt.output.view import of_scenarios
from pyrlt.projection.api import Projection
from pyrlt.projection.cohorts import ADDITIONS
from pyrlt.projection.decomposition import FURTHER_TABLES, decompose, shared_scope
from pyrlt.projection.stored import SIDES, Stored, format_of, read_projection
from pyrlt.results import Result, raise_if_mismatched
from pyrlt.run import Run, users_scripts
from pyrlt.settings import Settings
from pyrlt.settings.outputs import PROJECTED, is_written
from pyrlt.settings.resolve import stored_settings

KEYS = ("scenario", "hypothesis", "region", "sex", "year", "age")
# Each frame, with the column that names its figures if it has several.
FRAMES = {"indicators": "indicator", "population": None, "components": "component", "life_expectancy": "indicator"}


class Difference(Result):
    """The result of `diff`.

    The frames of figures have the keys of a projection's, and then `first`, `second` and `difference`, which is the
    second less the first. They hold the rows that both runs have, and are None if there are none.

    Attributes
    ----------
    indicators, population, components, life_expectancy : DataFrame or None
        The differences in each indicator, in the people by sex and age, in the events, and in life expectancy.
    decomposition : DataFrame or None
        Why the populations differ: the parts of the difference that are due to the base, fertility, mortality and
        migration, and to additions if a run has any. They add up to it.
    changes : DataFrame
        What the runs did not share. The columns are kind (run, setting, input, r_script or version), name, first and
        second. A file is given by its hash.
    notes : DataFrame
        What was left out because only one run has it, and which run failed its cross-check.
    record : dict
        The content of run.json, less what is added on writing. It holds the records of both runs.
    verdict, crosscheck, settings, folder
        As in `LifeTables`. The cross-check is that of the decomposition.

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

    def __init__(self, run: Run, session: Session, frames: dict[str, pd.DataFrame], runs: Mapping[str, Stored]) -> None:
        super().__init__(run, session, frames)
        self.indicators: pd.DataFrame | None = frames.get("indicators")
        self.population: pd.DataFrame | None = frames.get("population")
        self.components: pd.DataFrame | None = frames.get("components")
        self.life_expectancy: pd.DataFrame | None = frames.get("life_expectancy")
        self.decomposition: pd.DataFrame | None = frames.get("decomposition")
        self.changes: pd.DataFrame = frames["changes"]
        self.record |= {side: each.record for side, each in runs.items()}

    def _files(self) -> dict[str, Writer]:
        files = super()._files()
        if self.decomposition is None:
            del files[f"crosscheck.{self.settings.format}"]
        return files

    def __repr__(self) -> str:
        return f"<Difference of two projections: {', '.join(self._frames)}>"


@public
def diff(
    first: Projection | PathLike,
    second: Projection | PathLike,
    *,
    out: PathLike | None = None,
    format: str | None = None,
    engine: str | None = None,
    on_mismatch: str | None = None,
    r_dir: PathLike | None = None,
    py_dir: PathLike | None = None,
    jobs: int | None = None,
) -> Difference:
    """Gives the differences between two projections, their causes, and the settings and inputs that differ.

    Parameters
    ----------
    first, second : Projection, str or path-like
        A result of `project`, or a results folder of `pyrlt project`, from any release.
    out : str or path-like, optional
        A folder to write the differences to.
    format : str, optional
        The format of the tables that are written: "csv", the default, or "parquet". The runs may be stored in either.
    engine, on_mismatch, r_dir, py_dir, jobs : optional
        The run options of docs/api.md. They apply to the decomposition.

    Returns
    -------
    Difference
        The second run less the first, in the scenarios, regions and years that both have.

    Raises
    ------
    InputError
        If a folder holds no projection or was edited, or if the runs have no figure in common.
    MismatchError, REngineError
        As for `life_tables`.

    Examples
    --------
    >>> options = {"region": "X", "only": "mortality", "engine": "python"}
    >>> first = pyrlt.project("data", 2030, **options)
    >>> second = pyrlt.project("data", 2030, settings={"mortality.jump_off": "fitted"}, **options)
    >>> pyrlt.diff(first, second).changes
          kind                name first  second
    0  setting  mortality.jump_off  auto  fitted
    """
    options = {"out": out, "format": format, "engine": engine, "on_mismatch": on_mismatch, "jobs": jobs}
    options |= {"r_dir": r_dir, "py_dir": py_dir}
    run = Run.start("diff", Dataset(Regions([]), {}, {}, None), options, {}, "projection")
    runs = dict(zip(SIDES, map(_stored, (first, second)), strict=True))
    run.check_out(["changes"])
    frames = _differences(runs["first"], runs["second"], run.note_log)
    for side, each in runs.items():
        if each.record.get("crosscheck") == "failed":
            run.note_log.add("warning", Message("mismatch.run", side=side))
    changes = pd.DataFrame(_changes(*(each.record for each in runs.values())), columns=["kind", "name", *SIDES])
    if shared := shared_scope(runs, run.note_log):
        with run.session() as session:
            frames |= decompose(Runner(session.engine), runs, shared, changes, run.note_log)
        raise_if_mismatched(run, session)
    if not shared or len(shared.years) == 1 or "decomposition" not in frames:  # plain differences need no engine
        session = Session(Settings(engine="python"), None, run.note_log, None)
    result = Difference(run, session, frames | {"changes": changes}, runs)
    if out is not None:
        result.write(out)
    return result


def _stored(run: Projection | PathLike) -> Stored:
    if isinstance(run, Projection):
        frames = {name: frame for name in FRAMES if (frame := getattr(run, name)) is not None}
        return Stored(run.record, frames | {name: run._frames[name] for name in FURTHER_TABLES if name in run._frames})
    try:
        folder = Path(run)
    except TypeError:
        raise InputError(f"diff takes a Projection or its results folder, not a {type(run).__name__}.") from None
    return read_projection(folder, FRAMES, FURTHER_TABLES)


def _differences(first: Stored, second: Stored, note_log: NoteLog) -> dict[str, pd.DataFrame]:
    frames = {}
    for name, measure in FRAMES.items():
        if sides := [side for side, run in zip(SIDES, (first, second), strict=True) if name in _unwritten(run)]:
            for side in sides:
                note_log.add("warning", Message("one-run-only.outputs", side=side, table=name))
        elif name in first.frames and name in second.frames:
            pair = [run.frames[name] for run in (first, second)]
            added = [column for column in ADDITIONS if name == "components" and any(column in each for each in pair)]
            pair = [each.assign(**{column: each.get(column, 0.0) for column in added}) for each in pair]
            pair = [_long(each, measure or "figure") for each in pair]
            if name == "indicators":
                pair = [*map(of_scenarios, pair, (first.record["base_year"], second.record["base_year"]))]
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
    if not frames and (unwritten := [name for name in FRAMES if name in (*_unwritten(first), *_unwritten(second))]):
        raise InputError(
            f"The runs have no figure in common, and {listed(unwritten)} were not written by both. Repeat each run "
            "from its run.json, with those tables in --outputs."
        )
    if not frames:
        raise InputError(
            f"The runs have no figure in common. The first has {_coverage(first)}; the second has {_coverage(second)}. "
            "Project both with the same regions and scenarios, over some of the same years."
        )
    return frames


def _unwritten(run: Stored) -> list[str]:
    """Returns the tables to compare that a run made, and left out of its folder."""
    options = run.record["settings"]["projection"]
    made = PROJECTED[options["only"]] if options["only"] else FRAMES
    absent = (name for name in FRAMES if name in made and name not in run.frames)
    return [name for name in absent if not is_written(name, options.get("outputs", []))]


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
    for frame in (run.frames[name] for name in FRAMES if name in run.frames):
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
    scripts = users_scripts(record)
    return {
        "run": {name: record.get(name) for name in ("base_year", "crosscheck")},
        "setting": defaults | _flat(stored_settings(record)),
        "input": record["inputs"],
        "r_script": {name: digest for name, digest in scripts.items() if not name.endswith(".py")},
        "python_script": record.get("python_scripts", {}),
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
