"""Holds the parts that `pyrlt diff` gives to Shapley's rule over true reruns.

    python -m validation.decomposition FOLDER [--preset NAME] [--to YEAR]

The second run has another base population, and the outer hypotheses of the first. Each of the 16 mixtures of the two
is projected, with its assumptions in files.
"""

import argparse
import tempfile
from itertools import permutations, product
from pathlib import Path
from typing import Any

import pandas as pd

import pyrlt

CAUSES = ("base", "fertility", "mortality", "migration")
OTHER = {"fertility": "pessimistic", "mortality": "optimistic", "migration": "optimistic"}
KEYS = ["region", "sex", "year"]
Mixture = tuple[int, ...]  # 1 for each cause that is the second run's


def reruns(data: Any, to: int, preset: str) -> dict[Mixture, pyrlt.Projection]:
    """Projects every mixture. The second base has 3% more people aged 20 to 39."""
    options: dict[str, Any] = {"preset": preset, "engine": "python", "simulations": 0}
    quick: dict[str, Any] = {"annuities.ages": []}
    dataset = pyrlt.load(data)
    people = dataset.table("population")
    model = pyrlt.project(dataset, to, settings=quick, **options)
    young = (people["date"] >= f"{model.base_year}-12-31") & people["age"].str.fullmatch("[23][0-9](-[23][0-9])?")
    bases = dataset, pyrlt.load(data, population=people.assign(population=people["population"] * (1 + 0.03 * young)))
    runs = {}
    with tempfile.TemporaryDirectory() as folder:
        for name in OTHER:
            getattr(model, name).to_parquet(Path(folder, f"{name}.parquet"))
        files = {f"{name}.file": str(Path(folder, f"{name}.parquet")) for name in OTHER}
        for mixture in product((0, 1), repeat=len(CAUSES)):
            scenario = {name: OTHER[name] for name, second in zip(CAUSES[1:], mixture[1:], strict=True) if second}
            settings = quick | files | {"scenarios.mixed": scenario, "projection.scenarios": ["mixed"]}
            runs[mixture] = pyrlt.project(
                bases[mixture[0]], to, base_year=model.base_year, settings=settings, **options
            )
    return runs


def true_parts(runs: dict[Mixture, pyrlt.Projection]) -> pd.DataFrame:
    """Changes the causes one at a time, in every order, and takes the mean of what each adds."""
    people = {mixture: _people(run).groupby(KEYS)["population"].sum() for mixture, run in runs.items()}
    orders, parts = list(permutations(CAUSES)), dict.fromkeys(CAUSES, 0.0)
    for order in orders:
        for done, cause in enumerate(order):
            before, after = (tuple(int(name in order[:count]) for name in CAUSES) for count in (done, done + 1))
            parts[cause] += (people[after] - people[before]) / len(orders)
    return pd.DataFrame(parts)


def _people(run: pyrlt.Projection) -> pd.DataFrame:
    assert run.population is not None
    return run.population


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    parser.add_argument("--preset", default="forecast")
    parser.add_argument("--to", type=int, default=2050)
    given = parser.parse_args()
    runs = reruns(given.folder, given.to, given.preset)
    first, second = runs[min(runs)], runs[max(runs)]
    split = pyrlt.diff(first, second, engine="python").decomposition
    assert split is not None
    ours = split.set_index(KEYS)[list(CAUSES)]
    ours, true = (each.xs(first.to, level="year").groupby("region").sum() for each in (ours, true_parts(runs)))
    nation = split["region"].iloc[0]
    print(f"{nation} in {first.to}")
    print(pd.DataFrame({"diff": ours.loc[nation], "reruns": true.loc[nation]}).round().to_string())
    gaps = (ours - true).abs().max(axis="columns") / true.abs().sum(axis="columns")
    print(f"The largest gap in a part, as a share of the sizes of all four: {gaps[nation]:.3%}")
    if len(gaps := gaps.drop(nation)):
        print(f"In the regions: {gaps.median():.2%} at the median, and at most {gaps.max():.2%} ({gaps.idxmax()})")


if __name__ == "__main__":
    main()
