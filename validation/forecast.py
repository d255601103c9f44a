"""The evidence for the preset `forecast`: back-tests on twelve countries and on small areas, and runs to 2080.

python -m validation.forecast [countries] [regions] [limits] [moves] [long] [ine] [--data FOLDER]
"""

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

import pyrlt
from validation import projected_population

FOLDER = Path(__file__).parents[2] / "shared" / "data"
BASES, HORIZON = (1990, 2000), 15
REGIONS = {"sweden": (2, 2005, 10), "portugal-municipalities": (3, 2002, 10)}  # the level, base year and horizon


def country_folders(folder: Path) -> list[Path]:
    return sorted(path for path in (folder / "countries").iterdir() if path.is_dir())


def countries(folders: Sequence[Path], preset: str = "forecast", simulations: int = 1000) -> dict[str, float]:
    """Back-tests each country from 1990 and 2000, and pools the cases."""
    options = {"preset": preset, "simulations": simulations, "engine": "python", "jobs": 1}
    tests = [pyrlt.backtest(folder, BASES, HORIZON, **options) for folder in folders]  # type: ignore[arg-type]
    figures, structure = (pd.concat(getattr(test, name) for test in tests) for name in ("figures", "by_region"))
    model = tests[0].settings.mortality.model
    e0 = figures[figures["indicator"] == "e0"]
    errors = e0["error"].abs().groupby(e0["model"]).mean()
    people = figures[(figures["indicator"] == "population") & (figures["horizon"] >= 5)]
    misplaced = structure[structure["horizon"] == HORIZON].groupby("model")["relative_error"].mean()

    e0, people = (cases[cases["model"] == model] for cases in (e0, people))
    return {
        "e0: mean absolute error, 1 to 15 years ahead": errors[model],
        "e0: that of the straight line": errors["straight-line"],
        "e0: ratio": errors[model] / errors["straight-line"],
        "e0: 95% limits held": held(e0, 95),
        "e0: 80% limits held": held(e0, 80),
        "population at 15 years: error by sex and age": misplaced[model],
        "population at 15 years: that of Hamilton-Perry": misplaced["hamilton-perry"],
        "population at 15 years: ratio": misplaced[model] / misplaced["hamilton-perry"],
        "population at 5 to 15 years: 80% limits held": held(people, 80),
        "population at 5 to 15 years: 95% limits held": held(people, 95),
        "population at 15 years: cases": float((people["horizon"] == HORIZON).sum()),
    }


def held(cases: pd.DataFrame, level: int) -> float:
    return float(cases["observed"].between(cases[f"lower_{level}"], cases[f"upper_{level}"]).mean())


def width_in_2100(folder: Path, simulations: int = 1000) -> float:
    """Gives the upper 95% limit of a country's population over the lower, from 2010."""
    settings = {"projection.scenarios": "central", "annuities.ages": []}
    result = pyrlt.project(folder, 2100, base_year=2010, simulations=simulations, engine="python", settings=settings)
    assert result.intervals is not None
    last = result.intervals.query("indicator == 'population' and sex == 'total' and year == 2100").iloc[0]
    return float(last["upper_95"] / last["lower_95"])


def regional_limits(folder: Path, name: str, simulations: int = 200) -> dict[str, float]:
    """Gives how often the regions' limits held, over all the years of their back-test."""
    level, base, horizon = REGIONS[name]
    data = pyrlt.load(folder / name)
    test = pyrlt.backtest(
        data, base, horizon, simulations=simulations, engine="python", settings={"projection.level": level}
    )
    codes = data.regions.loc[data.regions["level"] == level, "region"]
    own = test.figures[test.figures["region"].isin(codes) & (test.figures["model"] == "convergent")]
    return {
        f"{name}, {indicator}: {limits}% limits held": held(cases, limits)
        for indicator, cases in own.groupby("indicator")
        for limits in (80, 95)
    }


def regions(folder: Path, name: str) -> dict[str, float]:
    """Gives the median over the regions of the error by sex and age."""
    level, base, horizon = REGIONS[name]
    data = pyrlt.load(folder / name)
    settings = {"projection.level": level}
    test = pyrlt.backtest(data, base, horizon, preset="forecast", simulations=0, engine="python", settings=settings)
    codes = data.regions.loc[data.regions["level"] == level, "region"]
    rows = test.by_region[test.by_region["region"].isin(codes) & (test.by_region["horizon"] == horizon)]
    medians, title = rows.groupby("model")["relative_error"].median(), f"{name}, {base} to {base + horizon}"
    return {
        f"{title}: regions": float(rows["region"].nunique()),
        f"{title}: median error by sex and age": medians["convergent"],
        f"{title}: that of Hamilton-Perry": medians["hamilton-perry"],
        f"{title}: ratio": medians["convergent"] / medians["hamilton-perry"],
    }


def moves(folder: Path, simulations: int = 1000) -> dict[str, float]:
    """Back-tests Iceland's regions from 2007 to 2017, with their moves and without."""
    data, found = pyrlt.load(folder / "iceland"), {}
    for name, internal in {"with moves": "moves", "without": "accounts"}.items():
        settings = {"migration.internal": internal}
        test = pyrlt.backtest(data, 2007, 10, simulations=simulations, engine="python", settings=settings)
        last = test.by_horizon.query("level == 2 and horizon == 10").set_index(["model", "indicator"])["relative_error"]
        each = test.by_region.query("region != 'ISL' and horizon == 10").groupby("model")["relative_error"].median()
        for title, model in {name: "convergent", "Hamilton-Perry": "hamilton-perry"}.items():
            found[f"Iceland, {title}: error of the regions' totals"] = last[model, "population"]
            found[f"Iceland, {title}: error by sex and age"] = last[model, "age_structure"]
            found[f"Iceland, {title}: its median over the regions"] = each[model]
        own = test.figures.query("region != 'ISL' and model == 'convergent' and indicator == 'population'")
        found |= {f"Iceland, {name}: {level}% limits held": held(own, level) for level in (80, 95)}
    return found


def faults_to_2080(folder: Path, bases: Sequence[int] | None = None) -> Iterator[str]:
    """Yields what is wrong with a country's central projections: by default, from every base year since 1990."""
    data = pyrlt.load(folder)
    for base in bases or range(1990, data.table("deaths")["year"].max() + 1):
        settings = {"projection.scenarios": "central", "projection.observed_years": 0, "annuities.ages": []}
        options = {"preset": "forecast", "simulations": 0, "settings": settings}
        result = pyrlt.project(data, 2080, base_year=base, engine="python", **options)  # type: ignore[arg-type]
        assert result.indicators is not None and result.population is not None
        men, women = (result.indicators[f"e0_{sex}"].to_numpy() for sex in ("male", "female"))
        checks = {
            "e0 does not rise every year": (np.diff([men, women]) <= 0).any(),
            "men's e0 reaches women's": (men >= women).any(),
            "an age below 100 is empty": (
                result.population.query("year > @base and age < 100")["population"] < 1
            ).any(),
        }
        yield from (f"{folder.name} from {base}: {fault}" for fault, found in checks.items() if found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="of countries, regions, limits, moves, long and ine; by default all")
    parser.add_argument("--data", type=Path, default=FOLDER, help="holds countries/ and the other input folders")
    arguments = parser.parse_args()
    folder, parts = arguments.data, arguments.parts or ["countries", "regions", "limits", "moves", "long", "ine"]
    if not (folder / "countries").is_dir():
        parser.error(f"{folder} has no countries/. Give the folder that holds the real data.")
    found = countries(country_folders(folder)) if "countries" in parts else {}
    for name in REGIONS if "regions" in parts else ():
        found |= regions(folder, name)
    if "limits" in parts:
        found |= {f"{each.name} in 2100: upper over lower": width_in_2100(each) for each in country_folders(folder)}
        for name in REGIONS:
            found |= regional_limits(folder, name)
    found |= moves(folder) if "moves" in parts else {}
    if "ine" in parts:
        ine = pyrlt.project(folder / "portugal", region="PT", config=projected_population.SETTINGS, engine="python")
        gaps = projected_population.compare(ine).query("scenario == 'central' and indicator == 'population'")
        found |= {f"Portugal with INE's targets: gap in {row.year}": row.gap for row in gaps.itertuples()}
    for what, figure in found.items():
        print(f"{what}: {figure:.3g}")
    if "long" in parts:
        faults = [fault for country in country_folders(folder) for fault in faults_to_2080(country)]
        print(f"To 2080 from every base year since 1990: {len(faults)} faults", *faults, sep="\n  ")


if __name__ == "__main__":
    main()
