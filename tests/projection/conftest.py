import pytest

import pyrlt
from tests.projection.countries import REGIONS, project, since


@pytest.fixture(scope="session")
def _recent(_example):
    return since(_example, 2016, flows_from=2021, regions=["X", *REGIONS])


@pytest.fixture
def recent(_recent):
    """The made-up country and its three regions in 2016-2024; free to change."""
    return {name: frame.copy() for name, frame in _recent.items()}


@pytest.fixture(scope="session")
def country(_recent):
    """`recent`, loaded."""
    return pyrlt.load(_recent)


@pytest.fixture(scope="session")
def plain(country):
    """Its projection to 2030, by INE's method."""
    return project(country)
