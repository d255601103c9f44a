"""Other people's projections, from all their assumptions, under the cross-check."""

from pathlib import Path

import pandas as pd
import pytest

import pyrlt

EXAMPLES = Path(__file__).parents[2] / "examples"
KEYS = ["sex", "year", "age"]
pytestmark = [pytest.mark.r, pytest.mark.slow]


def beside(result, theirs):
    """Returns our people and theirs in every projected year, with one group from 100 on."""
    assert result.verdict == "passed"
    theirs = theirs.assign(age=theirs["age"].astype(str).str.rstrip("+").astype(int).clip(upper=100))
    ours = result.population.query("year > @result.base_year").set_index(KEYS)["population"]
    return pd.DataFrame({"ours": ours, "theirs": theirs.groupby(KEYS)["population"].sum().loc[ours.index]})


def gaps(both):
    return (both["ours"] - both["theirs"]).abs()


@pytest.mark.parametrize(
    ("country", "settings", "to", "oldest", "within"),
    [("france", "insee.toml", 2070, 99, 10), ("canada", "un.toml", 2019, 100, 0.01)],
)
def test_an_offices_projection_is_reproduced(shared, country, settings, to, oldest, within):
    folder = shared / "official-projections" / country
    result = pyrlt.project(folder, to, config=EXAMPLES / settings, engine="both")
    both = beside(result, pd.read_csv(folder / "published" / "population.csv.gz"))
    assert gaps(both).unstack("age").loc[:, :oldest].max(axis=None) < within


@pytest.mark.parametrize("migrants", [False, True])
def test_demcore_is_reproduced(shared, migrants):
    folder = shared / "legacy" / "demcore"
    settings = {"migration.file": str(folder / "migration_proportions.csv"), "migration.unit": "proportions"}
    result = pyrlt.project(
        folder / "data", 2035, config=EXAMPLES / "demcore.toml", settings=settings if migrants else {}, engine="both"
    )
    theirs = pd.read_csv(folder / ("legacy_population.csv" if migrants else "closed.csv"))
    theirs = theirs.rename(columns={"age_start": "age", "value": "population"})
    theirs["year"] -= migrants  # that file's years are those of 1 January
    assert gaps(beside(result, theirs)).max() < 1e-8
