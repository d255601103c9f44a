"""The stochastic mortality models beside StMoMo's stored answers, and cross-checked on ages 55-89 of twelve countries.

python -m validation.mortality_models [FOLDER] [--countries CODE ...] [--models NAME ...] [--package StMoMo]
    [--link logit]

It ends with status 1 if the engines differ on a country. A model that both refuse is listed with the reason.
"""

import argparse
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import pyrlt
from pyrlt.data.dataset import Dataset
from pyrlt.engines.engine import Engine
from pyrlt.engines.session import Session
from pyrlt.methods.arrays import Arrays
from pyrlt.notes import NoteLog
from pyrlt.projection.models.stochastic import FAMILY
from pyrlt.settings import Settings

FOLDER = Path(__file__).parents[2] / "shared" / "data"
YEARS, AGES = range(1961, 2012), range(55, 90)
STORED = {"lee-carter": 1, "cbd": 2, "apc": 1, "m7": 3, "plat": 2, "renshaw-haberman": 1}  # with how many k


@cache
def english_men(folder: Path) -> Arrays:
    """Returns the surface that StMoMo was given, as the routine takes it."""
    surface = {"offset": np.zeros((1, len(YEARS), len(AGES)))}
    for name in ("deaths", "exposure"):
        table = pd.read_csv(folder / "countries" / "GBRTENW" / f"{name}.csv.gz", dtype={"age": str})
        cells = table[table["sex"] == "male"].groupby(["year", "age"])[name].sum().unstack()
        surface[name] = cells.loc[list(YEARS), list(map(str, AGES))].to_numpy(float)[None]
    return surface


def fit(surface: Arrays, engine: Engine, model: str, package: str = "own", link: str = "log") -> Arrays:
    if link == "logit":
        surface = surface | {"exposure": surface["exposure"] + surface["deaths"] / 2}
    sizes = {"period_terms": STORED.get(model, 1), "cohorts": len(YEARS) + len(AGES) - 1}
    return engine.run("mortality_model", ["men"], **surface, **sizes, model=model, package=package, link=link)


def against_stmomo(folder: Path, engine: Engine, model: str, package: str = "own") -> dict[str, float]:
    """Returns the relative error of the deviance and of the parameters' count, and the largest one of the rates."""
    found = fit(english_men(folder), engine, model, package)
    terms = {name: found[name] for name in ("ax", "bx", "kt", "gc")}
    ahead = engine.run("model_forecast", ["men"], **terms, reverting=np.zeros((1, STORED[model])), horizon=30)
    rates = np.exp(np.concatenate([found["log_m"][0], ahead["log_m"][0]]))
    stored = pd.read_csv(folder / "peer-results" / "stochastic_models.csv")
    errors = {}
    for quantity, rows in stored[stored["model"] == model].groupby("quantity"):
        name, values = str(quantity), rows["value"].to_numpy()
        if name in found:
            errors[name] = float(found[name][0] / values[0] - 1)
        else:
            ours = rates[rows["year"].astype(int) - YEARS[0], rows["age"].astype(int) - AGES[0]]
            errors[name] = float(np.abs(ours / values - 1).max())
    return errors


def cross_check(data: Dataset, model: str, package: str, link: str) -> str:
    """Projects one country for one year in both engines, and says how that ended."""
    mortality = {"model": model, "data": "annual", "ages": [55, 89], "first_year": 1961, "package": package}
    mortality["link"] = link
    to = data.counts["deaths"].years[-1] + 1
    try:
        settings = {"mortality": mortality, "annuities.ages": []}
        result = pyrlt.project(data, to, preset="ine", only="mortality", engine="both", settings=settings, jobs=1)
    except pyrlt.MismatchError as error:
        return f"MISMATCH: {error}"
    except pyrlt.InputError as error:
        return f"refused: {error}"
    assert result.mortality_fit is not None
    return f"passed, with the deviances {result.mortality_fit['deviance'].round(1).tolist()}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER, help="holds countries/ and peer-results/")
    parser.add_argument("--countries", nargs="*", help="default: all; with no code, only the stored answers")
    parser.add_argument("--models", nargs="+", choices=list(FAMILY), default=list(FAMILY))
    parser.add_argument("--package", choices=["own", "StMoMo"], default="own", help="what R fits with")
    parser.add_argument("--link", choices=["log", "logit"], default="log", help="of the countries' fits")
    arguments = parser.parse_args()
    folder, countries = arguments.folder, arguments.countries
    if not (folder / "peer-results").is_dir():
        parser.error(f"{folder} has no peer-results/. Give the folder that holds it and countries/.")
    for engine in () if countries else ("python", "r"):
        with Session(Settings.model_validate({"engine": engine}), None, NoteLog(), None) as session:
            errors = {model: against_stmomo(folder, session.engine, model, arguments.package) for model in STORED}
        print(f"{engine} against StMoMo:\n{pd.DataFrame(errors).T.to_string(float_format='%.1e')}\n", flush=True)
    if countries is None:
        countries = sorted(path.name for path in (folder / "countries").iterdir() if path.is_dir())
    outcomes = []
    for country in countries:
        data = pyrlt.load(folder / "countries" / country)
        for model in arguments.models:
            outcomes.append(cross_check(data, model, arguments.package, arguments.link))
            print(f"{country:<8} {model:<17} {outcomes[-1]}", flush=True)
    raise SystemExit(any(outcome.startswith("MISMATCH") for outcome in outcomes))


if __name__ == "__main__":
    main()
