"""An input folder with any number of made-up municipalities, of 300 to 500,000 people."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pyrlt.labelled import labelled
from pyrlt.output.compact import to_compact_frame
from pyrlt.output.csv import write_csv

AGES = [*map(str, range(100)), "100+"]
SEXES = ["male", "female"]
YEARS = [2021, 2022, 2023]
PROVINCES = 20


def write_municipalities(folder: Path, count: int, by_sex: bool = True) -> None:
    """Every cell has a row, zeros too, for the municipalities, their provinces and the country."""
    rng = np.random.default_rng(count)
    age = np.arange(len(AGES))
    rate = np.outer([1.3, 0.8], 2e-4 + 1.6e-5 * np.exp(0.1 * age) + 3e-3 * (age == 0))
    structure = np.exp(-rate.cumsum(axis=1)) / np.exp(-rate.cumsum(axis=1)).sum()
    size = np.exp(rng.uniform(np.log(300), np.log(500_000), count))
    expected = size[:, None, None, None] * structure[:, None] * np.ones((len(YEARS), 1))
    population = rng.poisson(expected)
    risk = 1 - np.exp(-rate[:, None] * rng.lognormal(0, 0.1, count)[:, None, None, None])
    counts = {"deaths": rng.binomial(population, risk), "births": rng.poisson(expected[..., :1])}
    counts["population"] = population[:, :, 1:]

    province = np.arange(count) % PROVINCES
    provinces, municipalities = [f"P{p:02}" for p in range(PROVINCES)], [f"M{m:05}" for m in range(count)]
    codes = ["C", *provinces, *municipalities]
    parents = ["", *["C"] * PROVINCES, *(provinces[p] for p in province)]
    folder.mkdir(parents=True, exist_ok=True)
    regions = pd.DataFrame({"region": codes, "level": [0] + [2] * PROVINCES + [3] * count, "parent": parents})
    regions.assign(name="Made-up " + regions["region"]).to_csv(folder / "regions.csv", index=False)
    for name, values in counts.items():
        values = values if by_sex else values.sum(axis=1, keepdims=True)
        sums = np.array([values[province == p].sum(axis=0) for p in range(PROVINCES)])
        time: dict[str, Any] = (
            {"date": [f"{year}-01-01" for year in YEARS[1:]]} if name == "population" else {"year": YEARS}
        )
        axes: dict[str, Any] = {
            "region": codes,
            "sex": SEXES if by_sex else ["total"],
            **time,
            "age": AGES[: values.shape[-1]],
        }
        cells = labelled(np.concatenate([sums.sum(axis=0, keepdims=True), sums, values]), **axes)
        frame = to_compact_frame(**{name: cells})
        write_csv(frame.drop(columns=["age"] * (name == "births")), folder / f"{name}.csv")
