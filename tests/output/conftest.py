"""Results of the made-up country, made once. Some regions have hostile names."""

import copy

import pandas as pd
import pytest

import pyrlt
from pyrlt.settings.publish import Publish

HOSTILE = {
    "X1": '</script><script>window.hacked = 1</script><img src="x.png" onerror="window.hacked = 1"><!--',
    "X2": "=1+1",
    "X3": "<r><t>$\\frac$ & {{ 7 * 7 }}</t></r>",
    "X11": "mailto:nobody\x1b[2J",
}


@pytest.fixture(scope="session")
def hostile():
    return HOSTILE


@pytest.fixture(scope="session")
def country(_example):
    """Loaded once. Only the isles need completing: X31's deaths lack the year of birth, and X32 has empty ages."""
    regions, deaths = _example["regions"], _example["deaths"]
    isle = deaths["region"] == "X31"
    keys = ["region", "sex", "year", "age"]
    merged = deaths[isle].groupby(keys, as_index=False, sort=False)["deaths"].sum()
    changed = {
        "regions": regions.assign(name=regions["region"].map(HOSTILE).fillna(regions["name"])),
        "deaths": pd.concat([deaths[~isle], merged]).astype({"cohort": "Int64"}),
    }
    return pyrlt.load(_example | changed)


@pytest.fixture(scope="session")
def tables(country, tmp_path_factory):
    out, settings = tmp_path_factory.mktemp("tables"), {"lgm.order": [2, 4]}
    return pyrlt.life_tables(country, preset="ine", engine="python", settings=settings, out=out, xlsx=True)


@pytest.fixture(scope="session")
def central(country, tmp_path_factory):
    """Runs from central rates. In `mixed`, X stays in age groups, X2 is graduated, and men's tables end first."""
    mixed = {"methods.regions": {"X2": "lgm"}, "lgm.order": [2, 4], "closure.sexes": {"male": {"open_age": 85}}}
    rounded = {"tables.q_decimals": 5, "tables.l_decimals": 2, "intervals.z": 1.645, "intervals.open_group": False}
    runs = {
        "ons": {"preset": "ons", "region": "X", "settings": rounded},
        "hmd": {"preset": "hmd", "region": "X", "period": ["2022", "2023"], "lang": "pt"},
        "chiang": {"preset": "chiang", "region": ["X", "X31"]},
        "mixed": {"preset": "chiang", "region": ["X", "X2"], "settings": mixed},
    }
    return {
        name: pyrlt.life_tables(country, engine="python", out=tmp_path_factory.mktemp(name), xlsx=True, **options)
        for name, options in runs.items()
    }


@pytest.fixture(scope="session")
def projection(country, tmp_path_factory):
    settings = {f"{part}.first_year": 2012 for part in ("mortality", "fertility", "migration")}
    settings["scenarios"] = {"<b>=own": {"fertility": "optimistic"}}
    out = tmp_path_factory.mktemp("projection")
    options = {"preset": "ine", "engine": "python", "xlsx": True}
    return pyrlt.project(country, 2027, base_year=2023, settings=settings, out=out, **options)


@pytest.fixture(scope="session")
def simulated(country, tmp_path_factory):
    """The nation under the preset forecast, with a few paths and a named age group."""
    options = {"settings": {"projection.age_groups": {"<i>at school": "6-17"}}, "out": tmp_path_factory.mktemp("paths")}
    return pyrlt.project(
        country, 2027, region="X", preset="forecast", simulations=40, engine="python", xlsx=True, **options
    )


@pytest.fixture(scope="session")
def single(country, tmp_path_factory):
    """A projection of each component alone, in Portuguese."""
    results = {}
    for only in ("mortality", "fertility", "migration"):
        options = {"settings": {f"{only}.first_year": 2015}, "out": tmp_path_factory.mktemp(only)}
        results[only] = pyrlt.project(country, 2027, only=only, engine="python", xlsx=True, lang="pt", **options)
    return results


@pytest.fixture(scope="session")
def republished():
    """A result's figures under other settings for publishing, or with some frames changed."""

    def republish(result, publish=None, **frames):
        again = copy.copy(result)
        again.settings = result.settings.model_copy(update={"publish": Publish(**(publish or {"xlsx": True}))})
        again._frames = result._frames | frames
        return again

    return republish
