"""Small places in age groups, each of which meets one rule of suppression."""

import numpy as np
import pandas as pd

FIRST = np.array([0, 1, *range(5, 95, 5)])
AGES = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 90, 5)), "90+"]
# The person-years of each age group.
SIZES = {"town": 4000, "above": 251, "limit": 250, "empty": 400, "deadly": 400, "ageless": 400}


def villages(sizes=SIZES, sex="male"):
    parts = []
    for region, size in sizes.items():
        people = np.full(len(AGES), float(size))
        deaths = np.round(people * 5e-5 * np.exp(0.092 * FIRST))
        if region == "empty":
            people[2] = deaths[2] = 0
        elif region == "deadly":
            people[-1], deaths[-1] = 3, 4
        elif region == "ageless":
            people[-1], deaths[-1] = 3, 0
        keys = {"region": region, "sex": sex, "year": 2020, "age": AGES}
        parts.append(pd.DataFrame(keys | {"deaths": deaths, "exposure": people}))
    rows = pd.concat(parts, ignore_index=True)
    return {
        "regions": pd.DataFrame({"region": list(sizes), "level": 0, "parent": ""}),
        "deaths": rows.drop(columns="exposure"),
        "exposure": rows.drop(columns="deaths"),
    }
