"""Portugal's life expectancies against those that INE published, for the default and the literal preset.

python validation/published.py [FOLDER]
"""

import argparse
from pathlib import Path

import pandas as pd

import pyrlt

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "portugal"
PRESETS = ("ine-2013", "ine-2013-literal")
KEYS = ["period", "sex", "indicator"]


def compare(folder: Path, preset: str, engine: str | None = None) -> pd.DataFrame:
    """A row for each published figure. `error` is pyrlt's less INE's, missing where the data lack the period."""
    published = pd.read_csv(folder / "published.csv").rename(columns={"value": "published"})
    tables = pyrlt.life_tables(folder, "all", region="PT", preset=preset, engine=engine)
    ours = tables.life_expectancy.melt(["period", "sex"], ["e0", "e65"], "indicator", "pyrlt")
    both = published.merge(ours, how="left", on=KEYS)
    return both.assign(error=both["pyrlt"] - both["published"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER, help="the input folder, with published.csv")
    parser.add_argument("--engine", default="both")
    arguments = parser.parse_args()
    if not (arguments.folder / "published.csv").is_file():
        parser.error(f"{arguments.folder} has no published.csv. Give the folder of the Portuguese data.")
    for preset in PRESETS:
        rows = compare(arguments.folder, preset, arguments.engine)
        error = rows["error"].dropna()
        print(f"{preset}\n{rows.to_string(index=False, float_format='%.2f', na_rep='no data')}\n")
        print("Mean signed error")
        print(rows.pivot_table("error", "indicator", "sex").to_string(float_format="%+.3f"))
        print(
            f"{preset}: {len(error)} of {len(rows)} figures compared; mean absolute error {error.abs().mean():.3f} "
            f"years, largest {error.abs().max():.3f}\n"
        )
    print("The default closure was calibrated on these figures, so its agreement is in-sample.")
    print("A model transcribed published.csv from the web: check a figure with INE before quoting it.")


if __name__ == "__main__":
    main()
