"""Why two projections differ: the change in population, split among its causes."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.engines.runner import Runner
from pyrlt.labelled import Labelled, joined, labelled, stacked, to_frame
from pyrlt.languages import Message
from pyrlt.notes import NoteLog
from pyrlt.projection.cohorts import ADDITIONS, by_age_reached
from pyrlt.projection.open_ages import up_to_open_age
from pyrlt.projection.scope import AGES, BOTH_SEXES
from pyrlt.projection.stored import SIDES, Stored, format_of
from pyrlt.reading.fields import OLDEST

ASSUMPTIONS = ("fertility", "mortality", "migration")
TABLES = ("population", "components", *ASSUMPTIONS)
FURTHER_TABLES = (*ASSUMPTIONS, "moves")  # those that only the split reads
EVENTS = ("births", "deaths", "immigrants", "emigrants")
# The settings and input tables that act on the population, and do not show in a component's table.
UNSEEN = {
    "fertility": {"projection.consistency", "projection.boys", "boys", "fertility.age", "fertility.mothers"},
    "mortality": {"projection.consistency", "projection.last_age", "projection.open_group"},
    "migration": {"projection.consistency", "moves", "migration.internal", "migration.regional_persistence"}
    | {"migration.timing", "migration.infants_at_risk", "migration.boys_from_girls"},
}
WITH_OTHER_MOVES = ("none", "constant")  # hypotheses that also stop or hold the moves between regions
NOT_FIGURES = ("scenario", "hypothesis", "region", "sex", "year", "age", "provisional")
EVERY_AGE = range(OLDEST + 1)
BLANK = {"qx": 1.0, "ax": 0.5}  # past the end of a life table; any other figure without a row is 0


class Shared(NamedTuple):
    """What both runs have a population for. The years start with the later base year."""

    scenarios: list[str]
    regions: list[str]
    years: list[int]


def shared_scope(runs: Mapping[str, Stored], note_log: NoteLog) -> Shared | None:
    """Returns what can be split, or None if nothing can. A note says what a run lacks."""
    if any(run.record["settings"]["projection"]["only"] for run in runs.values()):
        return None
    lacking = [(side, *each) for side, run in runs.items() for each in _lacking(run).items()]
    for side, reason, files in lacking:
        note_log.add("warning", Message(f"no-decomposition.{reason}", side=side, files=files))
    if lacking:
        return None
    first, second = (run.frames["population"] for run in runs.values())
    both = [_in_both(first[key], second[key]) for key in ("scenario", "region", "year")]
    return Shared(*both) if all(both) else None


def _in_both(first: pd.Series, second: pd.Series) -> list[Any]:
    others = set(second.unique())
    return [label for label in first.unique().tolist() if label in others]


def _lacking(run: Stored) -> dict[str, list[str]]:
    """Returns the files that the split needs and the run does not have, by the reason."""
    settings, lacking = run.record["settings"], defaultdict(list)
    scenarios = settings["projection"]["scenarios"] or settings["scenarios"]
    closed = all(settings["scenarios"][name]["migration"] == "none" for name in scenarios)
    for name in TABLES:
        if not len(run.frames.get(name, ())) and not (name == "migration" and closed):
            reason = "sums" if name in run.frames else "edited" if name in run.edited else "files"
            lacking[reason].append(f"{name}.{format_of(run.record)}")
    return lacking


def decompose(
    run: Runner, runs: Mapping[str, Stored], shared: Shared, changes: pd.DataFrame, note_log: NoteLog
) -> dict[str, pd.DataFrame]:
    """Returns the frame of decomposition.csv by its name, or else nothing, with a note that says why.

    `changes` are the settings and inputs that differ.
    """
    with_additions = any(name in each.frames["components"] for each in runs.values() for name in ADDITIONS)
    parts = ["base", *ASSUMPTIONS, *["additions"] * with_additions]
    unseen, frames = set(_unseen_changes(runs, changes)), []
    # Release 2 and earlier did not record their regions, and had no table of moves.
    first, second = (each.record.get("regions", {}) for each in runs.values())
    nation, sums = (first | second).get("nation"), first.get("sums", {}) if first == second else {}
    for scenario in shared.scenarios:  # in turn, since one takes hundreds of megabytes for many regions
        pair = {side: _Scenario(each, scenario, shared) for side, each in runs.items()}
        difference = (pair["second"].people - pair["first"].people).sum("age")
        split = difference.isel(year=[0]) * labelled([float(name == "base") for name in parts], part=parts)
        if len(shared.years) > 1:
            changed = _changed(pair["first"], pair["second"], unseen).sel(part=parts)
            moving = [side for side, each in pair.items() if each.with_moves and shared.regions != [nation]]
            blind = [side for side in moving if nation not in shared.regions or "moves" not in runs[side].frames]
            if blind and (changed.sum("part") > 1).any():
                note_log.add("warning", Message("no-decomposition.moves", side=blind[0]))
                return {}
            later = _parts(run, scenario, pair, changed, nation if moving and not blind else None)
            split = joined("year", [split, later])
        for code, members in sums.items():
            if {code, *members} <= set(shared.regions):
                split.loc[{"region": code}] = split.sel(region=members).sum("region")
        figures = {side: each.people.sum("age") for side, each in pair.items()} | {"difference": difference}
        figures |= {name: split.sel(part=name, drop=True) for name in parts}
        # Adding zero clears the sign of a negative zero.
        frames.append(to_frame(**{name: each.expand_dims(scenario=[scenario]) + 0.0 for name, each in figures.items()}))
    return {"decomposition": pd.concat(frames, ignore_index=True)}


def _parts(
    run: Runner, scenario: str, pair: Mapping[str, "_Scenario"], changed: xr.DataArray, nation: str | None
) -> xr.DataArray:
    """Returns the parts in the projected years. Given the `nation`, each region's arrivals follow its people."""
    own, inputs = {side: each.inputs() for side, each in pair.items()}, {}
    for name in own["first"]:
        values = stacked("run", {side: own[side][name] for side in SIDES})
        areas = {"region": values} | ({"nation": values.sel(region=nation, drop=True)} if nation else {})
        inputs[name] = stacked("area", areas)
    return run.require(
        "decompose_population",
        {"scenario": scenario},
        **inputs,
        changed=changed | ~changed.any("part"),  # where no cause is seen to differ, any of them may
        one_base_year=float(pair["first"].base_year == pair["second"].base_year),
    )["parts"]


class _Scenario:
    """One run's people, events and assumptions in a scenario, for the shared regions and years."""

    def __init__(self, run: Stored, name: str, shared: Shared) -> None:
        self._regions, years = shared.regions, shared.years[1:]
        stocks = _rows(run.frames["population"], "scenario", name)
        self.base_year = int(stocks["year"].min())
        keys: dict[str, Any] = {"region": shared.regions, "sex": BOTH_SEXES}
        people = _arrays(stocks, **keys, year=sorted({self.base_year, *shared.years}), age=EVERY_AGE)["population"]
        people = up_to_open_age(people)
        self.people, self._own_base = people.sel(year=shared.years), people.sel(year=self.base_year, drop=True)
        self.events = _arrays(_rows(run.frames["components"], "scenario", name), **keys, year=years)
        self.added = sum((self.events[key] for key in ADDITIONS if key in self.events), 0 * self.events["births"])
        self.hypotheses = run.record["settings"]["scenarios"][name]
        internal = run.record["settings"]["migration"]["internal"]
        self.with_moves = internal == "moves" and self.hypotheses["migration"] != "none"
        self._moves: Labelled = {}
        for key, side in {"arrivals": "destination", "leavers": "origin"}.items() if "moves" in run.frames else ():
            rows = _rows(run.frames["moves"], "scenario", name).rename(columns={side: "region"})
            rows = rows.groupby(["region", "sex", "year", "age"], as_index=False)["count"].sum()
            self._moves[key] = _arrays(rows, **keys, year=years, age=AGES)["count"]
        self.assumed = {"migration": xr.Dataset(coords={"region": shared.regions})}
        for component in (each for each in ASSUMPTIONS if self.hypotheses[each] != "none"):
            table = run.frames[component]
            axes = {"region": table["region"].unique().tolist(), "sex": BOTH_SEXES, "year": years, "age": EVERY_AGE}
            rows = _rows(table, "hypothesis", self.hypotheses[component])
            self.assumed[component] = _arrays(rows, **{key: axes[key] for key in axes if key in table})

    def inputs(self) -> Labelled:
        """Returns this run's share of the routine's inputs."""
        fertility, mortality, migration = (self._for_each_region(self.assumed[name]) for name in ASSUMPTIONS)
        nobody = 0 * self.people.isel(year=slice(1, None))
        flows = {name: up_to_open_age(migration.get(name, nobody)) for name in ("immigrants", "emigrants")}
        as_rates = migration.get("as_rates", nobody).max("age")
        return {
            "base": self.people.isel(year=0, drop=True),
            "population": self.people.isel(year=slice(1, None)),
            **{name: self.events[name] for name in EVENTS},
            **{name: self._moves.get(name, nobody) for name in ("arrivals", "leavers")},
            **{f"assumed_{name}": values for name, values in flows.items()},
            "additions": self.added,
            "fertility": fertility["rate"].sel(age=list(AGES)),
            "q": mortality["qx"],
            "ax": mortality["ax"],
            "leavers_base": by_age_reached(self._own_base) * as_rates,
        }

    def _for_each_region(self, figures: xr.Dataset) -> xr.Dataset:
        """A region that is a sum has no assumptions of its own, so it takes the ages of the table's first region."""
        known = figures.get_index("region")
        donors = [code if code in known else known[0] for code in self._regions]
        return figures.sel(region=donors).assign_coords(region=self._regions)


def _rows(frame: pd.DataFrame, key: str, label: str) -> pd.DataFrame:
    return frame[frame[key] == label]


def _arrays(frame: pd.DataFrame, **axes: Any) -> xr.Dataset:
    """Lays a table's figures out along the axes, and leaves out the rows that have other labels."""
    places = np.array([pd.Index(each).get_indexer(pd.Index(frame[key])) for key, each in axes.items()], np.int32)
    kept, arrays = (places >= 0).all(axis=0), {}
    for name in frame.columns.difference(NOT_FIGURES):
        arrays[name] = labelled(BLANK.get(name, 0.0), **axes)
        arrays[name].values[tuple(places[:, kept])] = frame[name].to_numpy(float, na_value=0.0)[kept]
    return xr.Dataset(arrays)


def _changed(first: _Scenario, second: _Scenario, unseen: Collection[str]) -> xr.DataArray:
    """Says, by part and year, whether the runs have differed in that cause in any region by then."""
    always = xr.ones_like(first.added["year"], dtype=bool)
    bases = (each.people.isel(year=0, drop=True) for each in (first, second))
    changed = {"base": always & _differ(*bases), "additions": _differ(first.added, second.added)}
    if "additions" in unseen:  # they may be as many, but of other ages
        changed["additions"] = changed["additions"] | _differ(first.added, 0)
    for name in ASSUMPTIONS:
        one, other = first.assumed[name], second.assumed[name]
        regions = one.get_index("region").intersection(other.get_index("region"))
        one, other = one.sel(region=regions), other.sel(region=regions)
        hypotheses = {first.hypotheses[name], second.hypotheses[name]}
        other_moves = name == "migration" and len(hypotheses) > 1 and not hypotheses.isdisjoint(WITH_OTHER_MOVES)
        changed[name] = always & (hypotheses != {"none"} and (name in unseen or regions.empty or other_moves))
        for column in {*one, *other}:
            changed[name] = changed[name] | _differ(one.get(column, 0), other.get(column, 0))
    return stacked("part", changed).cumsum("year") > 0


def _differ(first: Any, second: Any) -> xr.DataArray:
    """Says whether figures differ by more than their rounding, in each year if they have years."""
    differs: xr.DataArray = abs(second - first) > 1e-12 + 1e-10 * (abs(first) + abs(second))
    return differs.any([name for name in differs.dims if name != "year"])


def _unseen_changes(runs: Mapping[str, Stored], changes: pd.DataFrame) -> Iterator[str]:
    """Yields the causes in which the runs differ, whatever their tables show."""
    settings = [run.record["settings"] for run in runs.values()]
    names = set(changes.loc[changes["kind"] == "setting", "name"])
    names |= {_stem(name) for name in changes.loc[changes["kind"] == "input", "name"]}
    for component, unseen in UNSEEN.items():
        # The regions that are not published have their effect on those that are.
        files = {component, *(_stem(each[component]["file"]) for each in settings)}
        anywhere = names & files or any(name.startswith(f"{component}.") for name in names)
        if names & unseen or (anywhere and any(each["projection"]["regions"] for each in settings)):
            yield component
    # Moves between regions are estimated from the years before the base.
    if "base_year" in set(changes["name"]) and any(each["migration"]["internal"] != "none" for each in settings):
        yield "migration"
    if names & {_stem(each["projection"].get(key) or key) for each in settings for key in ("additions", "totals")}:
        yield "additions"


def _stem(file: str | None) -> str:
    return PurePath(file or "").name.partition(".")[0]
