"""pyrlt's Lee-Carter fits beside the stored answers of StMoMo and demography, for Portugal in 1980-2018.

python validation/peers.py [FOLDER]
"""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pyrlt

FOLDER = Path(__file__).parents[2] / "shared" / "data"
HMD_FILES = ("Deaths_1x1.txt", "Exposures_1x1.txt", "Population.txt")
FITS: dict[str, dict[str, Any]] = {
    "StMoMo": {"method": "poisson", "ages": [0, 99]},
    "demography": {"method": "svd", "ages": [20, 99]},
}


def import_portugal(folder: Path, out: Path) -> Path:
    pyrlt.import_files([folder / "portugal-hmd" / name for name in HMD_FILES], out)
    return out


def compare(folder: Path, data: Path, peer: str, engine: str | None = None, package: str = "own") -> pd.DataFrame:
    """A row for every stored figure. `error` is pyrlt's less the peer's."""
    # The peers fit single ages, however few their deaths.
    mortality = FITS[peer] | {"data": "annual", "first_year": 1980, "min_deaths": 0, "package": package}
    result = pyrlt.project(
        data, 2080, base_year=2018, preset="ine", only="mortality", engine=engine, settings={"mortality": mortality}
    )
    assert result.lee_carter is not None and result.mortality_residuals is not None
    # StMoMo's deviance leaves out the cells without deaths.
    cells = result.mortality_residuals.query("deaths > 0")
    deviance = np.square(cells["residual"]).groupby(cells["sex"]).sum().rename("value").reset_index()
    ours = pd.concat([result.lee_carter, deviance.assign(parameter="deviance", index=np.nan)])
    ours = ours.assign(quantity=ours["parameter"].replace({"kt_lower": "kt_lower95", "kt_upper": "kt_upper95"}))

    stored = pd.read_csv(folder / "peer-results" / "lee_carter.csv").rename(columns={"value": "peer"})
    stored.loc[stored["quantity"] == "deviance", "index"] = np.nan
    keys = ["sex", "quantity", "index"]
    both = stored[stored["package"] == peer].merge(ours[[*keys, "value"]], on=keys, how="left")
    return both.rename(columns={"value": "pyrlt"}).assign(error=both["value"] - both["peer"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER, help="holds portugal-hmd/ and peer-results/")
    parser.add_argument("--engine", default="both")
    parser.add_argument("--installed", action="store_true", help="let R fit with the packages themselves")
    arguments = parser.parse_args()
    if not (arguments.folder / "peer-results").is_dir():
        parser.error(f"{arguments.folder} has no peer-results/. Give the folder that holds it and portugal-hmd/.")
    with tempfile.TemporaryDirectory() as scratch:
        data = import_portugal(arguments.folder, Path(scratch) / "portugal")
        for peer in FITS:
            rows = compare(arguments.folder, data, peer, arguments.engine, peer if arguments.installed else "own")
            rows["size"] = rows["error"].abs().fillna(np.inf)
            worst = rows.loc[rows.groupby(["sex", "quantity"], sort=False)["size"].idxmax()]
            shown = worst[["sex", "quantity", "index", "peer", "pyrlt", "error"]]
            formats = {"index": "{:.0f}".format, "error": "{:+.1e}".format}
            print(f"{peer}: of {len(rows)} figures, the furthest in each quantity")
            print(shown.to_string(index=False, na_rep="", float_format="%.9f", formatters=formats), end="\n\n")


if __name__ == "__main__":
    main()
