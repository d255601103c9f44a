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
    return pyrlt.life_tables(country, engine="python", settings=settings, out=out, xlsx=True)


@pytest.fixture(scope="session")
def projection(country, tmp_path_factory):
    settings = {f"{part}.first_year": 2012 for part in ("mortality", "fertility", "migration")}
    settings["scenarios"] = {"<b>=own": {"fertility": "optimistic"}}
    out = tmp_path_factory.mktemp("projection")
    return pyrlt.project(country, 2027, base_year=2023, engine="python", settings=settings, out=out, xlsx=True)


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
