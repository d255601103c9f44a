"""What the figures say of rates that no settings give."""

import numpy as np

from pyrlt.methods.arrays import ratio
from pyrlt.validating.explain.conventions import graduation
from pyrlt.validating.explain.figures import mean_by_series
from pyrlt.validating.explain.smoothness import ROUGH, SMOOTH, Rates, on_the_counts, rates_of, roughness_of
from pyrlt.validating.explain.stages import levels
from pyrlt.validating.explain.trial import Trial

ONE_FACTOR = 0.05  # the spread of the ratios to our rates, as a share of their distance from 1


def _differing(trial: Trial) -> dict[int, Rates]:
    return rates_of(trial, mean_by_series(trial.excess, levels(trial)) > 0)


def is_smoothed(trial: Trial) -> bool:
    """Whether the old rates that differ are smoothed."""
    return roughness_of(_differing(trial)) < SMOOTH


def cause_of_rates(best: Trial, nearest: Trial) -> tuple[str, ...]:
    """Returns sentences on the rates that still differ. `nearest` comes closest, even if the figures do not show it."""
    cells, series = levels(best), _differing(best)
    if not series:
        return ()
    if (roughness := roughness_of(series)) < SMOOTH:
        smoothed = f"from age to age they vary by {100 * roughness:.1f}% of what chance gives"
        return f"The old rates are smoothed: {smoothed}.", _closest(nearest, series), on_the_counts(series)
    differ, ratios = (best.excess > 0) & cells, ratio(best.old.value, best.new)[cells & (best.old.value > 0)]
    low, factor, high = np.nanquantile(ratios, [0.1, 0.5, 0.9])
    if high - low < ONE_FACTOR * abs(factor - 1):
        return (f"The old rates are about {factor:.4g} times ours at every age, so they or their counts were scaled.",)
    if differ.sum() < cells.sum() / 2:
        evidence = f"Most rates agree, but {differ.sum():,} of {cells.sum():,} do not"
    elif roughness > ROUGH:
        evidence = "The old rates are as irregular as crude ones, but no convention gives them from these counts"
    else:
        return ("The figures do not tell whether the rates differ by their method or by their counts.",)
    at, _, age = np.unravel_index((best.excess * cells).argmax(), cells.shape)
    return (f"{evidence}. So the counts probably differ, most of all for {' '.join(best.keys[at])} at age {age}.",)


def _closest(nearest: Trial, series: dict[int, Rates]) -> str:
    def off(trial: Trial) -> str:
        return f"is {100 * mean_by_series(trial.excess, levels(trial))[list(series)].mean():.2g}% off on average"

    first = next(iter(series))
    if series[first].follows_heligman_pollard:
        return (
            "They follow Heligman and Pollard's law, but not with the parameters that are likeliest for these counts: "
            "the old fit has other bounds or another measure of fit, or it stops early. pyrlt's fit of that law, "
            f'tables.method = "heligman-pollard", {off(nearest.having({"tables": {"method": "heligman-pollard"}}))}.'
        )
    if (method := nearest.methods[first]) in ("crude", ""):
        return "None of pyrlt's graduations comes near them."
    return f"No graduation gives them exactly. The closest {graduation(method, nearest.settings)}, and {off(nearest)}."
