"""A projection as a subject of validation."""

from collections.abc import Collection, Mapping
from functools import partial
from itertools import product

import pandas as pd

from pyrlt.data.dataset import Dataset
from pyrlt.data.regions import Regions
from pyrlt.engines.engine import Engine
from pyrlt.engines.runner import RefusedError
from pyrlt.exports.views import Frames, View, series_labels
from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.methods.indicators import INDICATORS, OBSERVED
from pyrlt.notes import NoteLog
from pyrlt.output.ages import expectancies_in
from pyrlt.output.compact import expanded
from pyrlt.projection.pipeline import build_projection
from pyrlt.projection.views import ANNUITIES, HYPOTHESIS, PARAMETER_NAMES, PARAMETERS, as_viewed, projection_views
from pyrlt.reading.table import Source
from pyrlt.settings import Settings
from pyrlt.validating.old_projections import stocks_in
from pyrlt.validating.placing import Selection
from pyrlt.validating.subject import HEADLINE, Built, Subject

_ASSUMED = {"mortality": ("qx", "mx"), "fertility": ("rate",), "migration": ("immigrants", "emigrants", "proportion")}
_OF_MORTALITY = ("life_expectancy", *(view.frame for view in (ANNUITIES, *PARAMETERS)))
# The limits of both sexes together, with a column for each indicator, since each has a tolerance of its own.
_LIMITS = View("limits", ("limit", "region", "year"), (), optional=tuple(INDICATORS))
# The observed years, with a frame for each indicator, since the data give each for other years.
_PAST = {name: View(f"{OBSERVED} {name}", ("region", "year"), (name,)) for name in INDICATORS}


def projection_subject(files: Mapping[str, Source], settings: Settings) -> Subject:
    """Describes a projection for validation. `files` are the user's own assumptions."""
    views, is_input = projection_views(settings), partial(_is_input, files)
    return Subject(
        partial(_build, files), views, _last_year, engine_views=(_LIMITS, *_PAST.values()), is_input=is_input
    )


def _is_input(files: Mapping[str, Source], built: Built, cells: pd.DataFrame) -> pd.Series:
    """Marks the base population, and the figures of the user's own assumptions."""
    year, quantity = pd.to_numeric(cells.reindex(columns=["year"])["year"]) - built.base_year, cells["quantity"]
    year = year.mask(quantity.isin(PARAMETER_NAMES))
    assumed = quantity.isin([name for component in files for name in _ASSUMED.get(component, ())])
    return assumed | (year == 0) | ((year == 1) & (quantity == "start"))


def projection_selection(regions: Regions, settings: Settings, frames: Frames) -> Selection:
    """Says what a projection was asked for. Its last year, its level and its scenarios are all choices."""
    projected = [
        frame for name, frame in frames.items() if not name.startswith((OBSERVED, *(view.frame for view in PARAMETERS)))
    ]
    run: dict[str, Collection[str]] = {
        key: {str(label) for frame in projected if key in frame for label in frame[key].unique()}
        for key in ("scenario", "region", "year")
    }
    # The year of the base population is in some frames only.
    run["year"] = set(run["year"]) - {min(run["year"], default="")} if "population" in frames else run["year"]
    names = (*settings.scenarios, OBSERVED)
    known = {spelling for name in names for spelling in (name, name.lower(), name.upper(), name.title())}
    views, only = projection_views(settings), settings.projection.only
    asked = {only, *(_OF_MORTALITY if only == "mortality" else ())}
    others = {view.frame for view in views} - asked if only else set()
    return Selection(regions, run, {"scenario": known}, other_tables=others, stocks={*stocks_in(views), "end"})


def _build(
    files: Mapping[str, Source], dataset: Dataset, settings: Settings, engine: Engine, note_log: NoteLog
) -> Built:
    try:
        scope, frames, _ = build_projection(dataset, settings, engine, note_log, files, every_hypothesis=True)
    except RefusedError as refusal:  # if only one engine refuses, that is a finding
        return Built({}, stopped=refusal)
    frames = {name: expanded(frame) for name, frame in frames.items()}
    if "intervals" in frames:
        frames["limits"] = _limits(frames["intervals"])
    if scope.with_population:
        past = frames["indicators"][frames["indicators"]["year"] <= scope.base]
        frames |= {view.frame: past[[*view.series, name]].dropna() for name, view in _PAST.items() if name in past}
    elif "mortality" in frames:
        refused = sorted(set(scope.published) - set(frames["life_expectancy"]["region"]))
        years = scope.years[: scope.horizon]
        series = product(frames["life_expectancy"]["hypothesis"].unique(), refused, scope.sexes, years)
        frames["refused"] = pd.DataFrame(list(series), columns=list(HYPOTHESIS))
    for frame, component in (
        {name: name for name in _ASSUMED} | dict.fromkeys(("life_expectancy", "annuities"), "mortality")
    ).items():
        used = [getattr(scenario, component) for scenario in scope.scenarios.values()]
        frames[f"asked {frame}"] = pd.DataFrame({"hypothesis": used})
    return Built(as_viewed(frames, scope.base, settings, scope.replaced), base_year=scope.base)


def _limits(intervals: pd.DataFrame) -> pd.DataFrame:
    rows = intervals[intervals["sex"] == intervals["sex"].max()]  # the total, unless there is only one sex
    long = rows.melt(["region", "year", "indicator"], list(QUANTILES), var_name="limit")
    long = long[long["indicator"].isin(INDICATORS)].dropna(subset="value")  # too few paths leave some limits blank
    return long.pivot(index=list(_LIMITS.series), columns="indicator", values="value").reset_index()


def _last_year(frames: Frames) -> pd.DataFrame:
    """Returns the last year's population; for one component alone, the figure that sums it up."""
    if "indicators" in frames:
        quantity, frame = "population", frames["indicators"]
    elif "life_expectancy" in frames:
        quantity, frame = expectancies_in(frames["life_expectancy"])[0], frames["life_expectancy"]
    elif "fertility" in frames:
        quantity, frame = "tfr", frames["fertility"].rename(columns={"rate": "tfr"})
    elif "migration" in frames:
        flows = frames["migration"]
        quantity, frame = "net_migration", flows.assign(net_migration=flows["immigrants"] - flows["emigrants"])
        frame = frame.drop(columns="sex")
    else:
        return pd.DataFrame(columns=HEADLINE)
    keys = [key for key in ("scenario", *HYPOTHESIS) if key in frame]
    last = frame[frame["year"] == frame["year"].max()].groupby(keys, sort=False, as_index=False)[quantity].sum()
    lead = last.index[(last[keys[0]] == "central").argmax()]  # the first region is the nation, if it is published
    series = series_labels(last, tuple(keys))
    return pd.DataFrame({"series": series, "quantity": quantity, "value": last[quantity], "lead": last.index == lead})
