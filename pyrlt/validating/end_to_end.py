"""Each engine's own results, side by side."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pyrlt.engines.comparison import Comparison, Divergence
from pyrlt.exports.counterparts import among
from pyrlt.exports.views import Frames, View, series_labels
from pyrlt.methods.results import END_TO_END
from pyrlt.methods.terms import INDICATORS
from pyrlt.validating.subject import Subject

EFFECT_COLUMNS = ["series", "quantity", "r", "python", "difference"]
IN_PEOPLE = ("population", "net_migration")


def compare_results(
    comparison: Comparison, subject: Subject, r: Frames, python: Frames, first_age: int = 0
) -> list[Divergence]:
    """Adds both engines' final results to the comparison. A row or frame that only one has is a divergence."""
    outputs = {output.name: output for output in END_TO_END.outputs}
    divergences: list[Divergence] = []
    for view in (*subject.views, *subject.engine_views):
        frames = [side[view.frame] for side in (r, python) if view.frame in side]
        if all(frame.empty for frame in frames):
            continue
        names = [name for name in view.quantities if name not in view.repeated]
        names += [name for name in view.optional if any(name in frame for frame in frames)]
        names = [name for name in names if INDICATORS.get(name, first_age) >= first_age]  # pension ages give no e0
        if not names:
            continue
        left, right = (_rows(side.get(view.frame, frames[0][:0]), view, names) for side in (r, python))
        both = left.merge(right, on=view.keys, how="outer", suffixes=("_r", "_python"))
        row = both.groupby(list(view.series), sort=False).ngroup().to_numpy()
        series = series_labels(both.drop_duplicates(list(view.series)), view.series).tolist()
        age = both["age"].to_numpy(dtype=int) if view.by_age else np.zeros(len(both), dtype=int)
        present = np.zeros((len(series), age.max() + 1), dtype=bool)
        present[row, age] = True
        for name in names:
            sides = np.full((2, *present.shape), np.nan)
            sides[:, row, age] = both[[f"{name}_r", f"{name}_python"]].to_numpy(dtype=float).T
            output = replace(outputs[name], axes=("age",) if view.by_age else ())
            a, b, counts = (values if view.by_age else values[:, 0] for values in (*sides, present))
            if name == "e65" and "abridged" in r:
                counts = counts & ~(_across_65(both, view, r) & _across_65(both, view, python))
            tolerance = comparison.overrides.get((END_TO_END.name, name), output.tolerance)
            divergences += comparison.add(END_TO_END.name, output, tolerance, series, a, b, counts).values()
    return divergences


def _across_65(tables: pd.DataFrame, view: View, frames: Frames) -> np.ndarray:
    """Marks the tables that were made, and in which no age group starts at 65, so that they have no e65."""
    groups = frames["abridged"]
    at_65 = groups[groups["first_age"] == INDICATORS["e65"]]
    return among(tables, groups, view.keys) & ~among(tables, at_65, view.keys)


def _rows(frame: pd.DataFrame, view: View, names: list[str]) -> pd.DataFrame:
    labels = [column for column in view.series if column != "year"]
    return frame.reindex(columns=[*view.keys, *names]).astype(dict.fromkeys(labels, str))


def measure_effects(subject: Subject, r: Frames, python: Frames) -> pd.DataFrame:
    """Returns the subject's headline figures in both engines: EFFECT_COLUMNS, and `lead`."""
    left, right = subject.headline(r).rename(columns={"value": "r"}), subject.headline(python)
    if left.empty and right.empty:  # every series was refused
        return pd.DataFrame(columns=[*EFFECT_COLUMNS, "lead"])
    both = left.merge(right.rename(columns={"value": "python"}), on=["quantity", "series"], how="outer")
    both = both.astype({"r": float, "python": float}).dropna(subset=["r", "python"], how="all")
    lead = both[["lead_x", "lead_y"]].eq(True).any(axis=1)
    return both.assign(difference=both["r"] - both["python"], lead=lead)[[*EFFECT_COLUMNS, "lead"]]


def tell_effects(effects: pd.DataFrame, series: str) -> list[str]:
    """Tells the effect on the lead series, or else on the one that diverged first, and the largest on any."""
    codes, _, rest = series.partition(" ")  # regions that share a table are joined by "="
    own = {f"{code} {rest}" for code in codes.split("=")}
    lines = []
    for quantity, rows in effects.groupby("quantity", sort=False):
        here = rows[rows["lead"] if rows["lead"].any() else rows["series"].isin(own)].head(1)
        worst = rows.loc[[rows["difference"].abs().fillna(np.inf).idxmax()]]
        told = [f"{_difference(row)} for {row.series}" for row in here.itertuples()]
        if here.empty or here.index[0] != worst.index[0]:
            told += [f"at most {_difference(row)} for {row.series}" for row in worst.itertuples()]
        lines.append(f"Effect on {quantity}: {'; '.join(told)}.".replace("at most no", "no"))
    return lines


def _difference(row: pd.Series) -> str:
    if np.isnan(row.difference):
        return f"no result from {'R' if np.isnan(row.r) else 'Python'}"
    if row.quantity in IN_PEOPLE:
        size = f"{row.difference:+,.0f}" if abs(row.difference) >= 10 else f"{row.difference:+.2g}"
        return f"{size} people (R {row.r:,.0f}, Python {row.python:,.0f})"
    return f"{row.difference:+.4g} (R {row.r:.6f}, Python {row.python:.6f})"
