"""Each engine's own results, side by side."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyrlt.engines.comparison import Comparison, Divergence
from pyrlt.engines.contract.results import END_TO_END
from pyrlt.verification.subject import Frames, Subject, series_labels

EFFECT_COLUMNS = ["series", "quantity", "r", "python", "difference"]


def compare_results(
    comparison: Comparison, subject: Subject, r: Frames, python: Frames
) -> tuple[list[Divergence], pd.DataFrame]:
    """Adds to the comparison. Returns the divergences, and the subject's headline quantities in both engines."""
    outputs = {output.name: output for output in END_TO_END.outputs}
    divergences: list[Divergence] = []
    effects = []
    for view in subject.views:
        if view.frame not in r:
            continue
        both = (
            r[view.frame][[*view.keys, *view.quantities]]
            .astype(dict.fromkeys(view.series, str))
            .merge(
                python[view.frame][[*view.keys, *view.quantities]].astype(dict.fromkeys(view.series, str)),
                on=view.keys,
                how="outer",
                suffixes=("_r", "_python"),
            )
        )
        if both.empty:
            continue
        row, series = pd.factorize(series_labels(both, view.series))
        age = both["age"].to_numpy(dtype=int) if view.by_age else np.zeros(len(both), dtype=int)
        present = np.zeros((len(series), age.max() + 1), dtype=bool)
        present[row, age] = True
        for name in view.quantities:
            sides = np.full((2, *present.shape), np.nan)
            sides[:, row, age] = both[[f"{name}_r", f"{name}_python"]].to_numpy(dtype=float).T
            output = replace(outputs[name], axes=("age",) if view.by_age else (), finite=True)
            a, b, counts = (values if view.by_age else values[:, 0] for values in (*sides, present))
            tolerance = comparison.overrides.get((END_TO_END.name, name), output.tolerance)
            divergences += comparison.add(END_TO_END.name, output, tolerance, list(series), a, b, counts).values()
            if name in subject.effects and not view.by_age:
                effects.append(pd.DataFrame(dict(zip(EFFECT_COLUMNS, (series, name, a, b, a - b), strict=True))))
    return divergences, pd.concat(effects, ignore_index=True) if effects else pd.DataFrame(columns=EFFECT_COLUMNS)


def tell_effects(effects: pd.DataFrame, series: str) -> list[str]:
    """The effect on the series that diverged first, and the largest on any."""
    codes, _, rest = series.partition(" ")  # regions that share a table are joined by "="
    own = {f"{code} {rest}" for code in codes.split("=")}
    lines = []
    for quantity, rows in effects.groupby("quantity", sort=False):
        here = rows[rows["series"].isin(own)].head(1)
        worst = rows.loc[[rows["difference"].abs().fillna(np.inf).idxmax()]]
        told = [f"{_difference(row)} for {row.series}" for row in here.itertuples()]
        if here.empty or here.index[0] != worst.index[0]:
            told += [f"at most {_difference(row)} for {row.series}" for row in worst.itertuples()]
        lines.append(f"Effect on {quantity}: {'; '.join(told)}.".replace("at most no", "no"))
    return lines


def _difference(row: pd.Series) -> str:
    if np.isnan(row.difference):
        return f"no result from {'R' if np.isnan(row.r) else 'Python'}"
    return f"{row.difference:+.4g} (R {row.r:.6f}, Python {row.python:.6f})"
