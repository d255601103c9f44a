"""Plants mistakes in Portugal's counts, and prints which a run refuses or notices, beside its alarms on sound data.

python validation/mistakes.py [FOLDER]
"""

import argparse
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pyrlt
from pyrlt.checking.run_warnings import note_run_warnings
from pyrlt.data.anomalies.screening import screen
from pyrlt.data.anomalies.selection import Selection
from pyrlt.data.completion import Completion
from pyrlt.notes import SCREENED, NoteLog, years_in

FOLDER = Path(__file__).parents[2] / "shared" / "data"
SOUND = ("portugal", "spain", "sweden", "portugal-municipalities", "england-wales", "iceland")
COMPLETE_FROM = 2002  # until then the municipalities' deaths lack cells, and do not add up to the country's
MATERIAL = 0.2  # years of e0
Frames = dict[str, pd.DataFrame]
Mistake = Callable[[Frames], Frames]


def rows(frame: pd.DataFrame, where: str) -> pd.Series:
    """Selects by a query in which `x` is the age as a number, and `year` is also that of a date."""
    year = frame["year"] if "year" in frame else frame["date"].str[:4].astype(int)
    age = frame["age"].str.extract(r"(\d+)")[0].astype(float) if "age" in frame else 0
    return frame.assign(year=year, x=age).eval(where)


def times(table: str, factor: float, where: str = "year > 0") -> Mistake:
    def plant(frames: Frames) -> Frames:
        frame = frames[table]
        return frames | {table: frame.assign(**{table: frame[table] * np.where(rows(frame, where), factor, 1)})}

    return plant


def removed(table: str, where: str) -> Mistake:
    return lambda frames: frames | {table: frames[table][~rows(frames[table], where)]}


def swapped(*tables: str, where: str = "year > 0") -> Mistake:
    def swap(frame: pd.DataFrame) -> pd.DataFrame:
        other = frame["sex"].map({"male": "female", "female": "male"})
        return frame.assign(sex=frame["sex"].mask(rows(frame, where), other))

    return lambda frames: frames | {table: swap(frames[table]) for table in tables}


def recomputed(table: str, within: list[str], how: Callable | str) -> Mistake:
    """Changes each run of counts that share the columns `within`."""

    def plant(frames: Frames) -> Frames:
        frame = frames[table]
        keys = frame.assign(triangle=(frame["year"] - frame["cohort"]).fillna(-1)) if "cohort" in frame else frame
        return frames | {table: frame.assign(**{table: keys.groupby(within)[table].transform(how)})}

    return plant


def without_cohorts(frames: Frames) -> Frames:
    deaths = frames["deaths"].groupby(["region", "sex", "year", "age"], as_index=False, sort=False)["deaths"].sum()
    return frames | {"deaths": deaths}


def ages_changed(change: Callable[[pd.Series], pd.Series]) -> Mistake:
    def plant(frames: Frames) -> Frames:
        deaths = without_cohorts(frames)["deaths"]
        age = change(pd.to_numeric(deaths["age"], errors="coerce")).clip(0, 99).astype("Int64")
        return without_cohorts(frames | {"deaths": deaths.assign(age=age.astype(str).mask(age.isna(), deaths["age"]))})

    return plant


def rates_for_counts(frames: Frames) -> Frames:
    deaths = without_cohorts(frames)["deaths"]
    people = frames["population"].groupby(["sex", "age"])["population"].mean().rename("people")
    return frames | {
        "deaths": deaths.assign(
            deaths=1000 * deaths["deaths"] / deaths.join(people, on=["sex", "age"])["people"]
        ).dropna()
    }


def dates_moved(years: int) -> Mistake:
    def plant(frames: Frames) -> Frames:
        people = frames["population"]
        date = (people["date"].str[:4].astype(int) + years).astype(str) + "-01-01"
        return frames | {"population": people.assign(date=date)}

    return plant


ACROSS_YEARS, ACROSS_AGES, ACROSS_SEXES = ["sex", "age", "triangle"], ["sex", "year"], ["year", "age", "triangle"]
MISTAKES: dict[str, Mistake] = {
    "no deaths at 60-64": removed("deaths", "60 <= x <= 64"),
    "deaths at 60-64 written as 0": times("deaths", 0, "60 <= x <= 64"),
    "no deaths at 50-69": removed("deaths", "50 <= x <= 69"),
    "no deaths at age 0": removed("deaths", "x == 0"),
    "no deaths under 50": removed("deaths", "x < 50"),
    "no deaths at 15-29": removed("deaths", "15 <= x <= 29"),
    "no deaths from 85": removed("deaths", "x >= 85"),
    "no deaths at age 70": removed("deaths", "x == 70"),
    "no deaths of men at 75-79 in 2017": removed("deaths", "75 <= x <= 79 and year == 2017 and sex == 'male'"),
    "only one Lexis triangle": removed("deaths", "year - cohort == x"),
    "deaths at 70-79 twice": times("deaths", 2, "70 <= x <= 79"),
    "deaths at 50-69 halved": times("deaths", 0.5, "50 <= x <= 69"),
    "a digit too many in deaths at 65": times("deaths", 10, "x == 65 and year == 2017 and sex == 'male'"),
    "infant deaths ten times over": times("deaths", 10, "x == 0"),
    "the last year's deaths twice": times("deaths", 2, "year == 2018"),
    "the first year's deaths twice": times("deaths", 2, "year == 2016"),
    "half of the last year's deaths": times("deaths", 0.5, "year == 2018"),
    "a fifth of a year's deaths missing": times("deaths", 0.8, "year == 2017"),
    "a tenth of a year's deaths missing": times("deaths", 0.9, "year == 2017"),
    "all deaths twice": times("deaths", 2),
    "deaths of one cause, 30%": times("deaths", 0.3),
    "a region's deaths left out, 20%": times("deaths", 0.8),
    "deaths in thousands": times("deaths", 0.001),
    "rates per 1,000 for deaths": rates_for_counts,
    "deaths cumulated over years": recomputed("deaths", ACROSS_YEARS, "cumsum"),
    "deaths cumulated over ages": recomputed("deaths", ACROSS_AGES, "cumsum"),
    "one year's deaths in all years": recomputed("deaths", ACROSS_YEARS, "first"),
    "both sexes' deaths under each": recomputed("deaths", ACROSS_SEXES, "sum"),
    "ages of deaths in reverse": recomputed("deaths", ACROSS_AGES, lambda counts: counts.to_numpy()[::-1]),
    "ages of deaths one too high": ages_changed(lambda age: age + 1),
    "ages of deaths rounded to fives": ages_changed(lambda age: (age / 5).round() * 5),
    "sexes swapped in deaths": swapped("deaths"),
    "sexes swapped in a year's deaths": swapped("deaths", where="year == 2017"),
    "sexes swapped in the population": swapped("population"),
    "sexes swapped in both": swapped("deaths", "population"),
    "sexes swapped in births": swapped("births"),
    "population in thousands": times("population", 0.001),
    "population twice": times("population", 2),
    "one date's population twice": times("population", 2, "year == 2018"),
    "one date's population 5% short": times("population", 0.95, "year == 2018"),
    "both sexes' population under each": recomputed("population", ["date", "age"], "sum"),
    "population at 60-69 halved": times("population", 0.5, "60 <= x <= 69"),
    "a digit too few in the population at 70": times("population", 0.1, "x == 70 and year == 2018"),
    "no row for the population at 40": removed("population", "x == 40"),
    "population dated a year early": dates_moved(-1),
    "births twice": times("births", 2),
}


def outcome(frames: Frames, accept: Sequence[str] = ()) -> tuple[np.ndarray, set[str]]:
    """Returns e0 of men and women, missing where a table is refused, and the kinds of warning."""
    options: dict[str, Any] = {"engine": "python", "sex": ["male", "female"]}
    try:
        result = pyrlt.life_tables(frames, "2016-2018", settings={"screening.accept": list(accept)}, **options)
    except pyrlt.InputError:
        return np.full(2, np.nan), {"refused"}
    e0 = result.life_expectancy.set_index("sex")["e0"].reindex(["male", "female"]).to_numpy()
    return e0, set(result.notes.query("level == 'warning'")["kind"])


def planted(folder: Path) -> pd.DataFrame:
    """Plants each mistake in the country's own rows of 2012 to 2019, so that no sum of regions gives it away."""
    dataset = pyrlt.load(folder)
    tables = {name: dataset.table(name).query("region == 'PT'") for name in ("deaths", "population", "births")}
    frames = {name: frame[rows(frame, "2012 <= year <= 2019")] for name, frame in tables.items()}
    right, usual = outcome(frames)
    found = []
    for name, plant in MISTAKES.items():
        e0, kinds = outcome(plant(frames))
        published = np.nan_to_num(np.abs(e0 - right)).max()
        if refused := np.isnan(e0).any():
            e0, kinds = outcome(plant(frames), SCREENED)
        found.append((name, np.abs(e0 - right).max(), refused, published, ", ".join(sorted(kinds - usual))))
    return pd.DataFrame(found, columns=["mistake", "e0_moves", "refused", "published_error", "noticed_as"])


def alarms(folder: Path) -> pd.DataFrame:
    """Counts, by the first of three years, the series of a region and sex and those that are warned of or refused."""
    dataset = pyrlt.load(folder)
    view, deaths, everywhere = Completion(dataset, NoteLog()), dataset.counts["deaths"], NoteLog()
    note_run_warnings(view, everywhere)
    general, counts = everywhere.notes, {}
    for last in deaths.years[:1:-3]:
        years, note_log = range(last - 2, last + 1), NoteLog()
        used = {"deaths": years, "births": years, dataset.people.name: range(last - 2, last + 2)}
        refusals = screen(view, Selection(dataset, None, used), pyrlt.Settings(), note_log, ["total"])
        notes = [*note_log.notes, *(note for note in general if set(years_in(note.years)) & set(years))]
        flagged = {
            (note.region, getattr(note.message, "fields", {}).get("sex", "total"))
            for note in notes
            if note.level == "warning"
        }
        lines = {(region, sex) for region, sex, year in deaths.spans if year in years and sex != "total"}
        marked = (flagged, {(each.region, each.sex) for each in refusals})
        hits = [sum((region, sex) in each or (region, "total") in each for region, sex in lines) for each in marked]
        counts[years[0]] = len(lines), *hits
    return pd.DataFrame(counts, index=["series", "warned", "refused"]).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=FOLDER)
    folder = parser.parse_args().folder
    found = planted(folder / "portugal")
    print(found.to_string(index=False, float_format="{:.2f}".format, na_rep="no table"))
    noticed, material = found["noticed_as"] != "", ~(found["e0_moves"] <= MATERIAL)
    print(f"\nNoticed: {noticed.sum()} of {len(found)} mistakes, and {(noticed & material).sum()} of the", end=" ")
    print(f"{material.sum()} that move e0 by over {MATERIAL} years or leave no table.")
    wrong = (found["published_error"] > MATERIAL).sum()
    print(f"Refused: {found['refused'].sum()}. Published with e0 off by over {MATERIAL} years: {wrong}.\n")
    counts = {name: alarms(folder / name) for name in SOUND}
    for name in ("countries", "pandemic"):
        counts[name] = pd.concat(alarms(each) for each in sorted((folder / name).iterdir()) if each.is_dir())
    counts[f"portugal-municipalities from {COMPLETE_FROM}"] = counts["portugal-municipalities"].query(
        f"index >= {COMPLETE_FROM}"
    )
    sound = pd.DataFrame({name: each.sum() for name, each in counts.items()}).T
    print(sound.assign(percent=100 * sound["warned"] / sound["series"]).round(2).to_string())


if __name__ == "__main__":
    main()
