"""The exposure of a mortality surface."""

import numpy as np

from .arrays import Array, Arrays, ratio, settled


def person_years(deaths: Array, given: Array, start: Array, end: Array, reaching: Array) -> Arrays:
    central = reaching - deaths / 2
    for preferred in ((start + end) / 2, given):
        central = np.where(np.isnan(preferred), central, preferred)
    known = ~np.isnan(deaths + central)
    capped = known & (settled(deaths - 2 * central) > 0)
    central = np.where(known & (settled(central) > 0), central, 0.0)
    deaths = np.minimum(np.where(known, deaths, 0.0), 2 * central)
    initial = central + deaths / 2
    return {
        "status": np.zeros(len(deaths)),
        "deaths": deaths,
        "central": central,
        "initial": initial,
        "q": np.minimum(ratio(deaths, initial), 1.0),
        "capped": capped.astype(float),
    }
