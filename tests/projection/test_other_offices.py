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
    ("country", "settings", "to", "under_100", "oldest"),
    [("france", "insee.toml", 2070, 10, 100), ("canada", "un.toml", 2019, 0.01, 0.01)],
)
def test_an_offices_projection_is_reproduced(shared, country, settings, to, under_100, oldest):
    folder = shared / "official-projections" / country
    result = pyrlt.project(folder, to, config=EXAMPLES / settings, engine="both")
    both = beside(result, pd.read_csv(folder / "published" / "population.csv.gz"))
    print(gaps(both.query("age < 100")).max(), gaps(both.query("age == 100")).groupby("year").max().round(4).tolist())
    assert gaps(both.query("age < 100")).max() < under_100
    assert gaps(both.query("age == 100")).max() < oldest


@pytest.mark.parametrize("migrants", [False, True])
def test_demcore_is_reproduced(shared, migrants):
    folder, settings = shared / "legacy" / "demcore", {"projection.open_group": "apart", "paths.simulations": 0}
    if migrants:
        file = str(folder / "migration_proportions.csv")
        settings |= {"migration.file": file, "migration.unit": "proportions", "migration.timing": "halves"}
        theirs = pd.read_csv(folder / "legacy_population.csv").rename(columns={"age_start": "age", "value": "population"})
        theirs["year"] -= 1  # its years are those of 1 January
    else:
        settings |= {"migration.source": "flows"}
        theirs = pd.read_csv(folder / "closed.csv")
    result = pyrlt.project(folder / "data", 2035, config=folder / "settings.toml", settings=settings, engine="both")
    both = beside(result, theirs)
    print(gaps(both).max(), (gaps(both) / both["theirs"]).max())
    assert gaps(both).max() < 1e-8
