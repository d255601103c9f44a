"""Portugal's projected life expectancy, by the preset `ine` with no target, beside INE's; and a back-test from 2008.

python validation/projected_mortality.py [FOLDER]
"""

import argparse
from pathlib import Path

import pandas as pd

import pyrlt

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "portugal"
# e0 in 2080, from the methodological document of INE's 2018-2080 projections.
INE = pd.DataFrame(
    {
        "sex": ["male"] * 3 + ["female"] * 3,
        "hypothesis": ["pessimistic", "central", "optimistic"] * 2,
        "INE": [85.77, 87.92, 89.60, 91.31, 93.30, 94.42],
    }
)


def compare(projection: pyrlt.Projection) -> pd.DataFrame:
    """A row for each of INE's figures. `error` is pyrlt's less INE's."""
    assert projection.life_expectancy is not None
    ours = projection.life_expectancy.query("region == 'PT' and year == 2080")
    both = INE.merge(ours[["sex", "hypothesis", "e0"]]).rename(columns={"e0": "pyrlt"})
    return both.assign(error=both["pyrlt"] - both["INE"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER, help="the input folder")
    parser.add_argument("--engine", default="both")
    arguments = parser.parse_args()
    if not arguments.folder.is_dir():
        parser.error(f"{arguments.folder} is not there. Give the folder of the Portuguese data.")
    data = pyrlt.load(arguments.folder)
    present, past = (
        pyrlt.project(data, 2080, base_year=base, preset="ine", region="PT", only="mortality", engine=arguments.engine)
        for base in (2018, 2008)
    )
    print(f"e0 in 2080, from 1980-2018\n{compare(present).to_string(index=False, float_format='%.2f')}\n")

    assert past.backtest is not None and past.backtest_summary is not None
    years = past.backtest.query("indicator == 'e0'").drop(columns=["indicator", "region"])
    print(f"Back-test of e0 from 2008\n{years.to_string(index=False, float_format='%.2f')}\n")
    print(past.backtest_summary.to_string(index=False, float_format="%.2f"))
    print("\nAn error is the projected less the observed. An observed year is the middle of a three-year period.")
    print(f"Cross-check: {present.verdict} from 2018, {past.verdict} from 2008.")


if __name__ == "__main__":
    main()
