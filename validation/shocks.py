"""Back-tests of the default mortality from years of the pandemic, for e0 in 2023.

python -m validation.shocks [--data FOLDER] [--engine python]
"""

import argparse
from pathlib import Path

import pandas as pd

import pyrlt
from validation.forecast import FOLDER

BASES, YEAR = (2020, 2021, 2022), 2023


def errors(folder: Path, engine: str = "python") -> pd.DataFrame:
    """Returns the projected less the observed e0, for each country that has the year, each base year and each sex."""
    rows = []
    for country in sorted(path for path in (folder / "pandemic").iterdir() if path.is_dir()):
        data = pyrlt.load(country)
        for base in BASES if data.counts["deaths"].years[-1] >= YEAR else ():
            result = pyrlt.project(
                data,
                YEAR,
                base_year=base,
                only="mortality",
                simulations=0,
                engine=engine,
                settings={"annuities.ages": []},
            )
            assert result.backtest is not None
            e0 = result.backtest.query("indicator == 'e0' and year == @YEAR")
            rows.append(e0.assign(region=country.name, base_year=base))
    return pd.concat(rows)[["region", "base_year", "sex", "error"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=FOLDER, help="holds pandemic/")
    parser.add_argument("--engine", default="python")
    arguments = parser.parse_args()
    if not (arguments.data / "pandemic").is_dir():
        parser.error(f"{arguments.data} has no pandemic/. Give the folder that holds the real data.")
    found = errors(arguments.data, arguments.engine)
    print(found.pivot(index="region", columns=["base_year", "sex"], values="error").round(2))
    size = found["error"].abs()
    print(f"e0 in {YEAR}, {len(size)} cases: mean absolute error {size.mean():.2f}, largest {size.max():.2f}")


if __name__ == "__main__":
    main()
