"""Data and shorthands for the tests of projections."""

from itertools import product

import numpy as np
import pandas as pd

import pyrlt

FLOWS = ("immigration", "emigration")
REGIONS = ["X1", "X2", "X3"]


def since(frames, year, flows_from=None, regions=None):
    """The tables from a year on, without `exposure`. Four years of flows are too few to model, and so are quick."""
    kept = {}
    for name, frame in frames.items():
        if regions:
            frame = frame[frame["region"].isin(regions)]
        if name == "population":
            frame = frame[frame["date"] >= str(year)]
        elif name != "regions":
            frame = frame[frame["year"] >= (flows_from if name in FLOWS and flows_from else year)]
        kept[name] = frame.reset_index(drop=True)
    del kept["exposure"]
    return kept


def without(frames, *names):
    return {name: frame for name, frame in frames.items() if name not in names}


def project(data, to=2030, settings=None, **options):
    """Projects in Python, by INE's method unless told, and without the observed years or the far ones of annuities."""
    settings = {"annuities.ages": []} | (settings or {})
    if "only" not in options and "projection.only" not in settings:
        settings = {"projection.observed_years": 0} | settings
    options = options if "preset" in settings else {"preset": "ine"} | options
    return pyrlt.project(data, to, engine="python", settings=settings, **options)


def pick(frame, **labels):
    for column, label in labels.items():
        frame = frame[frame[column] == label]
    return frame


def noted(result, kind):
    return pick(result.notes, kind=kind)


def beyond_chance(first_year):
    """The events that change by over 5%, and by three standard deviations on top."""
    events = first_year.dropna(subset="change")
    chance = 3 * np.sqrt(events[["observed", "projected"]].max(axis=1))
    return events[(events["projected"] - events["observed"]).abs() > 0.05 * events["observed"] + chance]


def tfr(result):
    return result.fertility.groupby(["hypothesis", "region", "year"])["rate"].sum()


def flows(result):
    totals = result.migration.groupby(["hypothesis", "region", "year"])[["immigrants", "emigrants"]].sum()
    return totals.assign(net=totals["immigrants"] - totals["emigrants"])


def e0(result):
    return result.life_expectancy.set_index(["hypothesis", "region", "sex", "year"])["e0"].sort_index()


def in_order(values):
    """Whether a series indexed by hypothesis first rises from the pessimistic to the optimistic everywhere."""
    low, central, high = (values.loc[name] for name in ("pessimistic", "central", "optimistic"))
    return bool(((low < central) & (central < high)).all())


def assert_balanced(result, parts):
    """`parts` are the regions that make up each parent."""
    c, population = result.components, result.population
    expected = c["start"] + c["births"] - c["deaths"] + c["immigrants"] - c["emigrants"] + c["internal"]
    np.testing.assert_allclose(c["end"], expected, rtol=0, atol=1e-6)
    totals = population.groupby(["scenario", "region", "sex", "year"])["population"].sum()
    for column, lag in (("start", 1), ("end", 0)):
        keys = pd.MultiIndex.from_arrays([c["scenario"], c["region"], c["sex"], c["year"] - lag])
        np.testing.assert_allclose(c[column], totals[keys], rtol=1e-12)
    assert population["population"].min() >= 0
    by_region = population.pivot(index=["scenario", "sex", "year", "age"], columns="region", values="population")
    for parent, children in parts.items():
        np.testing.assert_allclose(by_region[children].sum(axis=1), by_region[parent], rtol=0, atol=1e-6)


MOVING = {("X1", "X2"): 900, ("X1", "X3"): 300, ("X2", "X1"): 200, ("X2", "X3"): 100, ("X3", "X1"): 150}


def moves(yearly=MOVING, years=range(2020, 2025)):
    """A table with so many moves a year for each pair: half by men, and two thirds at ages 20 to 39."""
    ages = {"0-19": 1 / 6, "20-39": 2 / 3, "40+": 1 / 6}
    cells = product(yearly, ("male", "female"), years, ages)
    rows = [(*pair, sex, year, age, yearly[pair] * ages[age] / 2) for pair, sex, year, age in cells]
    return pd.DataFrame(rows, columns=["origin", "destination", "sex", "year", "age", "count"])
