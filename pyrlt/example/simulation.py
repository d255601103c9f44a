"""Follows every cohort of the made-up country through the years, so that all its files agree."""

from typing import NamedTuple

import numpy as np
import pandas as pd

SEED = 20_180_101
YEARS = np.arange(1990, 2025)
AGES = np.arange(121)
MOTHERS = np.arange(14, 51)
SEXES = ("male", "female")


class Place(NamedTuple):
    code: str
    name: str
    level: int
    parent: str
    people: int = 0  # at the start; only the smallest units have their own
    frailty: float = 1.0  # mortality against the country's
    fertility: float = 1.0


PLACES = (
    Place("X", "Exampleland (made up)", 0, ""),
    Place("X1", "Northland", 2, "X"),
    Place("X2", "Midland", 2, "X"),
    Place("X3", "The Islands", 2, "X"),
    Place("X11", "North Coast", 3, "X1", 900_000, 0.97, 0.96),
    Place("X12", "North Hills", 3, "X1", 250_000, 1.06, 0.92),
    Place("X21", "Capital", 3, "X2", 1_500_000, 0.93, 1.02),
    Place("X22", "River Plain", 3, "X2", 400_000, 1.10, 1.05),
    Place("X31", "Great Isle", 3, "X3", 300_000, 1.18, 1.12),
    Place("X32", "Tiny Isle", 3, "X3", 2_000, 1.12, 1.08),
)


def hazard(age: np.ndarray, male: bool, year: int) -> np.ndarray:
    """Childhood, an accident hump and old age, all falling over time and the young fastest."""
    childhood = 0.0006 * np.exp(-0.45 * age) + 0.0002
    accidents = (0.0007 if male else 0.00015) * np.exp(-((np.log((age + 0.1) / 23) / 0.33) ** 2))
    old_age = 1 / (1 + np.exp((10.15 - 0.0975 * age) if male else (11.9 - 0.1135 * age)))
    return (childhood + accidents + old_age) * np.exp(-(year - YEARS[0]) * 0.03 * np.maximum(1 - age / 108, 0))


def _fertility(year: int) -> np.ndarray:
    elapsed = (year - YEARS[0]) / len(YEARS)
    shape = np.exp(-(((MOTHERS + 0.5 - 27 - 4 * elapsed) / 7.6) ** 2))
    return (1.85 - 0.5 * elapsed + 0.25 * elapsed**2) * shape / shape.sum()


def _simulate(place: Place, shocks: np.ndarray, random: np.random.RandomState) -> dict[str, np.ndarray]:
    """Counts by sex, year and age."""
    counts = {name: np.zeros((2, len(YEARS), len(AGES)), dtype=int) for name in ("lower", "upper", "in", "out")}
    people = np.zeros((2, len(YEARS) + 1, len(AGES)), dtype=int)
    births, by_mother = np.zeros((2, len(YEARS)), dtype=int), np.zeros((len(YEARS), len(MOTHERS)), dtype=int)
    stable = np.array([np.exp(-np.cumsum(hazard(AGES, male, int(YEARS[0])) + 0.006)) for male in (True, False)])
    people[:, 0] = random.poisson(place.people * stable / stable.sum())
    mobility = 0.25 * np.exp(-0.1 * AGES) + np.exp(-((np.log((AGES + 1) / 28) / 0.42) ** 2)) + 0.04

    for t, year in enumerate(YEARS.tolist()):
        mortality, fertility, arrivals, departures = np.exp(shocks[t])
        women = (people[1, t, MOTHERS] + people[1, t, MOTHERS - 1]) / 2
        by_mother[t] = random.poisson(women * _fertility(year) * place.fertility * fertility)
        births[0, t] = random.binomial(by_mother[t].sum(), 0.513)
        births[1, t] = by_mother[t].sum() - births[0, t]
        for sex in (0, 1):
            level = place.frailty * mortality
            early, late = (level * hazard(AGES + part, sex == 0, year) / 2 for part in (1 / 3, 2 / 3))
            infant = level * (0.009 if sex == 0 else 0.0075) * np.exp(-0.033 * t)
            early[0], late[0], late[-1] = 0.86 * infant, 0.14 * infant, np.inf
            upper = random.binomial(people[sex, t], -np.expm1(-late))
            reaching = np.append(births[sex, t], (people[sex, t] - upper)[:-1])
            left = random.binomial(reaching, 0.011 * departures * mobility)
            came = random.poisson(reaching * 0.016 * arrivals * mobility)
            lower = random.binomial(reaching - left + came, -np.expm1(-early))
            people[sex, t + 1] = reaching - left + came - lower
            for name, values in (("lower", lower), ("upper", upper), ("in", came), ("out", left)):
                counts[name][sex, t] = values
    return counts | {"people": people, "births": births, "by_mother": by_mother}


def example_frames() -> dict[str, pd.DataFrame]:
    random = np.random.RandomState(SEED)  # unlike the newer generators, its stream is the same in every NumPy
    shocks = random.normal(0, (0.012, 0.015, 0.10, 0.08), (len(YEARS), 4))
    leaves = {place.code: _simulate(place, shocks, random) for place in PLACES if place.people}
    codes = [place.code for place in PLACES]

    def table(name: str, column: str, **axes: object) -> pd.DataFrame:
        values = np.array([sum(c[name] for leaf, c in leaves.items() if leaf.startswith(code)) for code in codes])
        if values.shape[-1] == len(AGES):
            values = np.add.reduceat(values, np.arange(101), axis=-1)
        index = pd.MultiIndex.from_product([codes, *axes.values()], names=["region", *axes])
        return pd.DataFrame({column: values.ravel()}, index).reset_index()

    ages = [*map(str, range(100)), "100+"]
    lower, upper = (table(name, "deaths", sex=SEXES, year=YEARS, age=ages) for name in ("lower", "upper"))
    is_open = lower["age"] == "100+"
    cohort = (lower["year"] - pd.to_numeric(lower["age"].mask(is_open))).astype("Int64")
    lower = lower.assign(cohort=cohort, deaths=lower["deaths"] + upper["deaths"] * is_open)
    deaths = pd.concat([lower, upper.assign(cohort=cohort - 1)[~is_open]]).sort_index(kind="stable")
    dates = [f"{year}-01-01" for year in (*YEARS, YEARS[-1] + 1)]
    return {
        "regions": pd.DataFrame([place[:4] for place in PLACES], columns=["region", "name", "level", "parent"]),
        "deaths": deaths[["region", "sex", "year", "age", "cohort", "deaths"]].reset_index(drop=True),
        "population": table("people", "population", sex=SEXES, date=dates, age=ages),
        "births": table("births", "births", sex=SEXES, year=YEARS),
        "exposure": _exposure(table("people", "exposure", sex=SEXES, year=[*YEARS, YEARS[-1] + 1], age=ages)),
        "births_by_age": table("by_mother", "births", year=YEARS, age=MOTHERS),
        "immigration": table("in", "count", sex=SEXES, year=YEARS, age_reached=ages),
        "emigration": table("out", "count", sex=SEXES, year=YEARS, age_reached=ages),
    }


def _exposure(people: pd.DataFrame) -> pd.DataFrame:
    next_year = people.groupby(["region", "sex", "age"])["exposure"].shift(-1)
    return people.assign(exposure=(people["exposure"] + next_year) / 2).dropna().reset_index(drop=True)
