"""The graduations that may be behind an old system's tables."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from pyrlt.data.ages import TOP, WIDTH
from pyrlt.methods.arrays import Array, Mask
from pyrlt.methods.graduation.lgm_basis import Basis
from pyrlt.methods.graduation.terms import LGM_ORDERS
from pyrlt.tables.stages import rows_of
from pyrlt.validating.explain.conventions import method_of
from pyrlt.validating.explain.figures import AT, Old, excess, mean_by_series
from pyrlt.validating.explain.smoothness import SMOOTH, rates_of, roughness_of
from pyrlt.validating.explain.trial import Change, Trial

BRASS = [{"variant": "logit-lx", "age_terms": 0}, *({"variant": "logit-qx", "age_terms": n} for n in range(3))]
PENALTIES = (0.1, 0.5, 1, 2, 3, 5, 10, 20, 50, 100, 1000)
LATEST_HUMPS = (100, 50, 40, 35, 30, 25)
NEAR = (0.5, 0.6, 0.7, 0.8, 0.9, 1.1, 1.2, 1.3, 1.4, 1.5, 1.75, 2)  # factors on the present penalty


def graduation_changes(trial: Trial, cells: Mask) -> Iterator[Change]:
    """Yields another method for each level that differs, and the settings of the methods that are in use."""
    regions, settings = trial.view.dataset.hierarchy, trial.settings
    errors = mean_by_series(trial.excess, cells)
    differing = np.flatnonzero(errors).tolist()
    present = {trial.methods[at] for at in differing}
    if "brass" in present:
        yield from ({"brass": brass} for brass in BRASS)
    if "topals" in present:
        near = (float(f"{settings.topals.penalty * factor:.2g}") for factor in NEAR)
        yield from ({"topals": {"penalty": penalty}} for penalty in dict.fromkeys((*PENALTIES, *near)))
    if present & {"lgm", "brass"}:
        yield from ({"lgm": {"criterion": criterion}} for criterion in ("bic", "aic", "tests"))
        yield {"lgm": {"orders": best_orders(trial, cells)}}

    if roughness_of(series := rates_of(trial, errors > 0)) < SMOOTH:
        humps = LATEST_HUMPS if series[min(series)].follows_heligman_pollard else LATEST_HUMPS[:1]
        for method, age in product(method_changes(trial, differing, "heligman-pollard"), humps):
            yield {**method, "heligman_pollard": {"latest_hump": age}}

    levels = _by_level(trial)
    for level in sorted({regions[trial.keys[at][0]].level for at in differing}):
        options: list[tuple[str, Change]] = [("crude", {}), ("lgm", {})]
        if level:
            options += [("brass", {"brass": brass}) for brass in BRASS[:2]]
            options += [("topals", {"topals": {"penalty": penalty}}) for penalty in (5, 1, 50)]
        for method, more in options:
            if method != levels[str(level)]:
                yield {"tables": {"method": None}, "methods": {"levels": levels | {str(level): method}}, **more}


def method_changes(trial: Trial, rows: list[int], method: str) -> Iterator[Change]:
    """Yields a method for every level, and then for the levels of some series alone."""
    yield {"tables": {"method": method}}
    own = {str(trial.view.dataset.hierarchy[trial.keys[at][0]].level): method for at in rows}
    yield {"tables": {"method": None}, "methods": {"levels": _by_level(trial) | own}}


def _by_level(trial: Trial) -> dict[str, str]:
    regions, settings = trial.view.dataset.hierarchy, trial.settings
    deepest = max(*(regions[code].level for code in regions), *settings.methods.levels)
    return {str(level): method_of(level, settings) for level in range(deepest + 1)}


def best_orders(trial: Trial, cells: Mask) -> dict[str, Any]:
    """Finds for each LGM region and sex the order that comes closest over its periods, unless it is the chosen one."""
    basis = Basis(trial.settings.lgm.basis, TOP)
    totals: dict[tuple[str, str], tuple[Array, float]] = {}
    for at, (batch, row) in trial.members.items():
        if trial.methods[at] != "lgm":
            continue
        fits = {name: rows_of(batch.graduated[name])[row] for name in ("estimate", "converged", "chosen")}
        odds, _ = basis.odds(np.nan_to_num(fits["estimate"]))
        q = odds / (1 + odds)
        new = np.full((len(q), len(AT), WIDTH), np.nan)
        new[:, AT["q"], :TOP], new[:, AT["mx"], :TOP] = q, q / (1 - q / 2)
        errors = mean_by_series(excess(Old(*(part[[at]] for part in trial.old)), new), cells[[at]])  # type: ignore[arg-type]
        errors = np.where(fits["converged"] == 1, errors, np.inf)
        by_order, now = totals.get(trial.keys[at][:2], (np.zeros(len(LGM_ORDERS)), 0.0))
        totals[trial.keys[at][:2]] = by_order + errors, now + errors[fits["chosen"].argmax()]
    orders: dict[str, Any] = {}
    for (code, sex), (by_order, now) in totals.items():
        # Among 30 curves one is always a little closer by chance; a real explanation removes most of the error.
        if by_order.min() < now / 4:
            orders.setdefault(code, {})[sex] = list(LGM_ORDERS[int(by_order.argmin())])
    return orders
