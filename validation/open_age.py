"""Default life tables of twelve countries: against the database's own e0, and from counts pooled into age groups.

It also simulates how often the limits of e0 hold when the counts are in such groups.

python -m validation.open_age [--data FOLDER] [--engine python]
"""

import argparse
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import pyrlt
from validation.forecast import FOLDER, country_folders

PERIODS = ["2000-2002", "2011-2013"]
KEYS = ["period", "sex"]


def pooled(frame: pd.DataFrame, top: int, width: int = 5) -> pd.DataFrame:
    """Returns the counts in groups of ages such as 0-4, with an open group from `top`."""
    first = np.minimum(pd.to_numeric(frame["age"].str.rstrip("+")) // width * width, top)
    labels = {age: f"{age}-{age + width - 1}" if width > 1 else str(age) for age in range(0, top, width)}
    frame = frame.drop(columns="cohort", errors="ignore").assign(age=first.map(labels | {top: f"{top}+"}))
    return frame.groupby(list(frame.columns[:-1]), as_index=False).sum()


def figures(frames: dict[str, pd.DataFrame], preset: str | None, engine: str) -> pd.DataFrame:
    tables = pyrlt.life_tables(frames, PERIODS, sex=["male", "female"], preset=preset, engine=engine)
    return tables.life_tables.query("age == 0").set_index(KEYS)[["ex", "qx"]]


def errors(
    folder: Path, tops: Sequence[int] = (85,), presets: Sequence[str | None] = (None,), engine: str = "python"
) -> pd.DataFrame:
    """Returns a country's errors: those of its single ages against the database, and those that pooling adds."""
    dataset = pyrlt.load(folder)
    full = {name: dataset.table(name) for name in ("deaths", "population", "births")}
    published = pd.read_csv(folder.parent / "life_expectancy.csv").query("region == @folder.name")
    yearly = published.set_index(["year", "sex"])["e0"]
    parts = []
    for preset in presets:
        single = figures(full, preset, engine)
        # The two cohorts of a period weigh its years 1, 2, 1.
        theirs = [
            np.dot([yearly[int(period[:4]) + lag, sex] for lag in range(3)], [1, 2, 1]) / 4
            for period, sex in single.index
        ]
        found = {"single ages": pd.DataFrame({"e0": single["ex"] - theirs})}
        for top in tops:
            grouped = figures(
                full | {name: pooled(full[name], top) for name in ("deaths", "population")}, preset, engine
            )
            change = {"e0": grouped["ex"] - single["ex"], "q0": grouped["qx"] / single["qx"] - 1}
            found[f"0-4 ... {top}+"] = pd.DataFrame(change)
        parts += [frame.assign(preset=preset or "default", ages=ages) for ages, frame in found.items()]
    return pd.concat(parts).assign(country=folder.name).reset_index()


def stationary(people: float) -> tuple[pd.DataFrame, float]:
    """Returns a year's expected counts by single age under a made-up schedule, and its e0."""
    age = np.arange(121)
    rate = 2e-4 + special.expit(-10.6 + 0.075 * age + 2.5e-4 * age**2) + 3e-3 * (age == 0)
    alive = np.exp(-np.append(0, rate.cumsum()))
    lived = -np.diff(alive) / rate
    counts = pd.DataFrame({"age": age.astype(str), "population": people * lived / lived.sum()})
    return counts.assign(deaths=counts["population"] * rate), lived.sum()


def coverage(people: int, method: str, basis: str, draws: int = 2000) -> dict[str, float]:
    """Draws three years of deaths in 0-4 ... 85+ for many like areas, and returns how often e0's limits hold."""
    counts, e0 = stationary(people)
    names = ["parent", "expected", *map(str, range(draws))]
    frames = {"regions": pd.DataFrame({"region": names, "level": 3, "parent": "parent"})}
    frames["regions"].loc[0, ["level", "parent"]] = [0, ""]
    for name, years in (("deaths", range(2020, 2023)), ("population", range(2020, 2024))):
        keys = pd.MultiIndex.from_product([names, ["total"], years], names=["region", "sex", "year"])
        frame = keys.to_frame(index=False).merge(pooled(counts[["age", name]], 85), how="cross")
        if name == "deaths":
            drawn = frame["region"].str.isdigit()
            frame.loc[drawn, name] = np.random.default_rng(people).poisson(frame.loc[drawn, name])
        frames[name] = frame.assign(**{name: frame[name].mask(frame["region"] == "parent", frame[name] * (draws + 1))})
    settings = {"tables.basis": basis, "input.population_date": "01-01"}
    options: dict[str, Any] = {"method": method, "engine": "python", "settings": settings}
    found = pyrlt.life_tables(frames, "2020-2022", region=names[1:], **options).life_expectancy.set_index("region")
    aim, found = found["e0"]["expected"], found.drop("expected")
    return {
        "refused %": 100 * (1 - len(found) / draws),
        "bias": found["e0"].mean() - e0,
        "sd": found["e0"].std(),
        "se": found["e0_se"].mean(),
        "cover %": 100 * ((found["e0_lower"] <= aim) & (aim <= found["e0_upper"])).mean(),
        "true %": 100 * ((found["e0_lower"] <= e0) & (e0 <= found["e0_upper"])).mean(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=FOLDER, help="holds countries/")
    parser.add_argument("--engine", default="both")
    arguments = parser.parse_args()
    if not (arguments.data / "countries").is_dir():
        parser.error(f"{arguments.data} has no countries/. Give the folder that holds the real data.")
    folders = country_folders(arguments.data)
    found = pd.concat(errors(folder, (90, 85, 80), (None, "ine"), arguments.engine) for folder in folders)
    sizes = found[["e0", "q0"]].abs().groupby([found["preset"], found["ages"]], sort=False)
    print(sizes.agg(["mean", "max"]).round(3).to_string())
    cases = product((2_000, 10_000, 100_000, 1_000_000), ("crude", "topals"), ("cohorts", "central"))
    print(pd.DataFrame({case: coverage(*case) for case in cases}).T.round(2).to_string())


if __name__ == "__main__":
    main()
