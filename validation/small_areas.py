"""How well each method recovers a known schedule from the deaths of a small area.

python validation/small_areas.py [FOLDER] [--draws N] [--preset NAME] [--set KEY=VALUE]
"""

import argparse
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import BSpline

import pyrlt
from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.engines.engine import PythonEngine
from pyrlt.engines.runner import NothingLeft, Runner
from pyrlt.labelled import labelled
from pyrlt.methods.arrays import Array
from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.methods.poisson import poisson_regression
from pyrlt.notes import NoteLog
from pyrlt.settings import Settings, resolve
from pyrlt.settings.resolve import parse_assignments
from pyrlt.tables.closing import close
from pyrlt.tables.diagnostics import check_graduation
from pyrlt.tables.functions import life_functions
from pyrlt.tables.graduations import graduate
from pyrlt.tables.intervals import expectancies, expectancy_limits
from pyrlt.tables.stages import Batch, rows_of
from pyrlt.tables.standards import spline_standard

FOLDER = Path(__file__).parents[2] / "shared" / "data"
PERIODS = {"spain": "2004-2011", "sweden": "1986-2015"}
SIZES = (2_000, 10_000, 50_000, 200_000, 1_000_000)
VARIANTS: dict[str, tuple[str, dict[str, Any]]] = {
    "crude": ("crude", {}),
    "lgm": ("lgm", {}),
    "brass logit-lx": ("brass", {"brass.variant": "logit-lx"}),
    "brass logit-qx": ("brass", {"brass.variant": "logit-qx"}),
    "topals": ("topals", {}),
    "whittaker": ("whittaker", {}),
    "heligman-pollard": ("heligman-pollard", {}),
}
COHORTS = 2  # that a period of three years follows through each age
FEWEST_DEATHS = 15_000
KNOTS = (1, 5, 12, 17, 22, 30, 45, 60, 75, 88, 99)
YOUNG = slice(1, 41)


class Truth(NamedTuple):
    label: str
    q: Array
    standards: dict[str | None, Array]  # the parent's, of each kind
    structure: Array  # the share of the people at each age


def schedules(folder: Path) -> list[Truth]:
    """In each country and for each sex, the two regions whose deaths are least like their parent's."""
    truths = []
    for country, period in PERIODS.items():
        data = pyrlt.load(folder / country)
        settings = {"intervals.enabled": False}
        for sex in ("male", "female"):
            tables = pyrlt.life_tables(data, period, sex=sex, method="crude", engine="python", settings=settings)
            counts = tables.life_tables.query("age < @TOP").pivot(index="region", columns="age")
            deaths, exposure = counts["deaths"], counts["exposure"]
            regions = [
                code for code in deaths.index[deaths.sum(axis=1) >= FEWEST_DEATHS] if data.hierarchy[code].parent
            ]
            parents = [data.hierarchy[code].parent for code in regions]
            expected = exposure.loc[regions] * (deaths / exposure).loc[parents].to_numpy()
            unlike = ((deaths.loc[regions] - expected) ** 2 / expected - 1).sum(axis=1) / expected.sum(axis=1)
            for code in unlike.nlargest(2).index:
                own, parent = (
                    [frame.loc[each].to_numpy(float) for frame in (deaths, exposure)]
                    for each in (code, data.hierarchy[code].parent)
                )
                label = f"{data.hierarchy[code].name} {sex}"
                truths.append(Truth(label, _smooth(*own), _standards(*parent), own[1] / own[1].sum()))
    return truths


def _smooth(deaths: Array, exposure: Array) -> Array:
    """A regression spline from age 1, which is none of the methods compared and owes nothing to the parent."""
    design = BSpline.design_matrix(np.arange(1, TOP), np.pad(KNOTS, 3, mode="edge").astype(float), 3).toarray()
    size = design.shape[1]
    start = np.full((1, size), np.log(deaths.sum() / exposure.sum()))
    fit = poisson_regression(design, deaths[None, 1:], exposure[None, 1:], start, np.zeros((1, size, size)))
    assert fit.converged[0]
    return np.append(deaths[0] / exposure[0], np.exp(design @ fit.coefficients[0]))


def _standards(deaths: Array, exposure: Array) -> dict[str | None, Array]:
    context, parent = Context(Runner(PythonEngine()), Settings(), NoteLog()), _crude(deaths[None], exposure)
    graduated = graduate(context, parent, "lgm")["curve"].values[0]
    return {None: graduated, "graduated": graduated, "smoothed": spline_standard(context, parent).values[0]}


def _crude(deaths: Array, exposure: Array) -> xr.Dataset:
    labels = {"series": range(len(deaths)), "age": range(TOP)}
    crude = xr.Dataset({"deaths": labelled(deaths, **labels), "exposure": labelled(exposure, **labels)})
    crude = crude.assign_coords(period=("series", [f"2001-{2001 + COHORTS}"] * len(deaths)))
    q, a0 = crude["deaths"] / crude["exposure"].where(crude["exposure"] > 0), Settings().crude.default_a0
    crude = crude.assign(q=q, a0=a0, top=TOP, group=crude["age"], halved=False, provisional=False)
    return crude.assign_attrs(basis="cohorts")


def estimate(method: str, deaths: Array, exposure: Array, truth: Truth, settings: Settings) -> dict[str, Array]:
    """Takes each row of deaths through the steps of a run, from the crude quotients on, less the refused draws."""
    context, crude = Context(Runner(PythonEngine()), settings, NoteLog()), _crude(deaths, exposure)
    standard = labelled(truth.standards[GRADUATIONS[method].standard], age=range(TOP))
    with suppress(NothingLeft):
        graduated = graduate(context, crude, method, standard)
        check_graduation(context, crude, graduated["q"])
        closed = close(context, graduated["q"], crude, standard)
        batch = Batch(crude, graduated=graduated, closed=closed, table=life_functions(context, closed))
        batch = batch.only([each not in context.run.refused for each in batch.series])
        found = expectancy_limits(context, batch, method)[["lower", "upper"]]
        found["expectancy"] = expectancies(batch.table["ex"])
        return {"q": rows_of(batch.graduated["q"])} | {str(name): rows_of(values) for name, values in found.items()}
    return {}


def simulate(truth: Truth, variant: str, people: int, draws: int, options: Mapping[str, Any]) -> pd.DataFrame:
    """A row for each draw that gave a table. Every method gets the same draws."""
    name, own = VARIANTS[variant]
    settings = resolve(None, None, {**options, **own}, {}).settings
    exposure = np.round(COHORTS * people * truth.structure)
    deaths = np.random.default_rng([people, *truth.label.encode()]).binomial(
        exposure.astype(int), truth.q, (draws, TOP)
    )
    found = estimate(name, deaths.astype(float), exposure, truth, settings)
    if not found:
        return pd.DataFrame()
    # The true table has the run's closure, so that the errors are those of the method.
    unrounded = COHORTS * people * truth.structure
    true = estimate("crude", (unrounded * truth.q)[None], unrounded, truth, settings)["expectancy"]
    aim = estimate(name, (exposure * truth.q)[None], exposure, truth, settings)
    with np.errstate(divide="ignore"):
        columns = {"log_q": (np.log(found["q"] / truth.q)[:, YOUNG] ** 2).mean(axis=1)}
    for at, indicator in enumerate(("e0", "e65")):
        lower, upper = found["lower"][:, at], found["upper"][:, at]
        columns[f"{indicator}_error"] = found["expectancy"][:, at] - true[0, at]
        columns[f"{indicator}_true"] = (lower <= true[0, at]) & (true[0, at] <= upper)
        if aim:
            columns[f"{indicator}_cover"] = (lower <= aim["expectancy"][0, at]) & (aim["expectancy"][0, at] <= upper)
    return pd.DataFrame(columns).astype(float).assign(schedule=truth.label)


def summarise(results: pd.DataFrame, draws: int) -> dict[str, float]:
    row = {"refused %": 100 * (1 - len(results) / draws)}
    for indicator in ("e0", "e65"):
        error = results[f"{indicator}_error"]
        bias = error.groupby(results["schedule"]).mean()
        row[f"{indicator} bias"] = bias.mean()
        row[f"{indicator} worst bias"] = bias[bias.abs().idxmax()]
        row[f"{indicator} rmse"] = np.sqrt((error**2).mean())
        row[f"{indicator} cover %"] = 100 * results[f"{indicator}_cover"].mean()
        row[f"{indicator} true %"] = 100 * results[f"{indicator}_true"].mean()
    return row | {"log q rmse": np.sqrt(results["log_q"].mean())}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER, help="holds the input folders spain and sweden")
    parser.add_argument("--draws", type=int, default=500, help="for each schedule and size")
    parser.add_argument("--method", action="append", choices=list(VARIANTS), help="default: all")
    parser.add_argument("--preset", default="international")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    options = {"preset": arguments.preset, **parse_assignments(arguments.set)}
    truths = schedules(arguments.folder)
    print(f"{arguments.draws} draws from each of: {', '.join(truth.label for truth in truths)}; {arguments.preset}")
    rows = {}
    for people in SIZES:
        for variant in arguments.method or VARIANTS:
            results = pd.concat([simulate(truth, variant, people, arguments.draws, options) for truth in truths])
            rows[people, variant] = summarise(results, arguments.draws * len(truths))
    table = pd.DataFrame(rows).T.rename_axis(["people", "method"])
    print(table.to_string(formatters={name: ("{:.1f}" if "%" in name else "{:.2f}").format for name in table}))
    print(
        "bias and rmse are in years, against the true schedule; the worst bias is that of one schedule.\n"
        "cover: intervals that hold the method's own value on the expected deaths. true: those that hold the truth.\n"
        "log q rmse is over ages 1-40; inf means that some q is 0."
    )


if __name__ == "__main__":
    main()
