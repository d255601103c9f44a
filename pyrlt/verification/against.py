"""pyrlt's results against an old system's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pyrlt.engines.contract import Tolerance
from pyrlt.engines.contract.results import AGAINST
from pyrlt.errors import InputError, listed
from pyrlt.verification.old_results import OldResults
from pyrlt.verification.subject import Frames, View, series_labels

FIGURES = ["quantity", "old", "new", "difference", "rounding", "allowed", "ok", "place"]


@dataclass(frozen=True)
class Agreement:
    """`cells` has a row for each figure on both sides; `unmatched` one for each row on one side only."""

    cells: pd.DataFrame
    unmatched: pd.DataFrame

    @property
    def passed(self) -> bool:
        return bool(self.cells["ok"].all())

    @property
    def summary(self) -> pd.DataFrame:
        cells = self.cells.assign(gap=self.cells["difference"].abs(), bad=~self.cells["ok"])
        by_quantity = cells.groupby("quantity", sort=False)
        return by_quantity.agg(
            compared=("ok", "size"), differ=("bad", "sum"), max_abs=("gap", "max"), rounding=("rounding", "max")
        ).reset_index()

    def findings(self, name: str) -> list[str]:
        bad = self.cells[~self.cells["ok"]]
        if bad.empty:
            lines = [f"All {len(self.cells):,} figures in common with {name} agree, within its rounding."]
        else:
            first = bad.iloc[0]
            age = f" at age {first['age']}" if first["age"] else ""
            lines = [
                f"{len(bad):,} of {len(self.cells):,} figures differ from {name}. First: {first['series']}, "
                f"{first['quantity']}{age}: {first['old']:.12g} there ({first['place']}), {first['new']:.12g} here."
            ]
        for side, where in (("old", name), ("new", "pyrlt's results")):
            if len(rows := self.unmatched[self.unmatched["only_in"] == side]):
                lines.append(f"{len(rows):,} rows are only in {where}, in {listed(rows['series'].unique(), 3)}.")
        return lines


def compare_with_old(old: OldResults, frames: Frames, overrides: Mapping[tuple[str, str], Tolerance]) -> Agreement:
    matched, unmatched, examples = [], [], []
    for view, cells in old.cells.items():
        ours = _our_rows(view, frames, cells)
        cells = complete_keys(cells, view, ours)
        theirs = cells[view.keys].drop_duplicates()
        sides = theirs.merge(ours[[*view.keys, "expected"]], how="outer", indicator="side")
        alone = sides[(sides["side"] == "left_only") | ((sides["side"] == "right_only") & sides["expected"].eq(True))]
        unmatched.append(_labelled(alone, view).assign(only_in=np.where(alone["side"] == "left_only", "old", "new")))
        long = ours.melt(view.keys, list(view.quantities), "quantity", "new")
        pairs = cells.merge(long, on=[*view.keys, "quantity"])
        matched.append(pd.concat([_labelled(pairs, view), pairs.drop(columns=view.keys)], axis=1))
        examples += [
            listed(series_labels(side.drop_duplicates(list(view.series)), view.series), 2) for side in (theirs, ours)
        ]
    pairs = pd.concat(matched, ignore_index=True)
    if pairs.empty:
        raise InputError(
            f"{old.path} has nothing in common with the results: it has {examples[0]}, and they have "
            f"{examples[1] or 'no rows'}. Use the same region codes, and ask for the years that the file has."
        )
    tolerances = {o.name: overrides.get((AGAINST.name, o.name), o.tolerance) for o in AGAINST.outputs}
    rtol, atol = np.array([tolerances[name] for name in pairs["quantity"]]).T
    pairs["difference"] = pairs["new"].astype(float) - pairs["old"]
    pairs["allowed"] = pairs["rounding"] + atol + rtol * pairs["old"].abs()
    pairs["ok"] = pairs["difference"].abs() <= pairs["allowed"]
    keys = [column for column in pairs if column not in (*FIGURES, "series")]
    return Agreement(pairs[[*keys, *FIGURES, "series"]], pd.concat(unmatched, ignore_index=True))


def _labelled(rows: pd.DataFrame, view: View) -> pd.DataFrame:
    return rows[list(view.series)].assign(
        age=rows["age"] if view.by_age else "", series=series_labels(rows, view.series)
    )


def _our_rows(view: View, frames: Frames, cells: pd.DataFrame) -> pd.DataFrame:
    """Keys as text. `expected` marks the rows that the old file would hold if it were whole."""
    columns = [*view.keys, *view.quantities]
    ours = frames.get(view.frame, pd.DataFrame(columns=columns))[columns].astype(dict.fromkeys(view.keys, str))
    if not view.by_age:
        return ours.assign(expected=True)
    abridged = bool(cells["age"].str.contains("-").any())
    parts = [ours.assign(expected=not abridged)]
    if view.grouped:
        parts.insert(0 if abridged else 1, frames[view.grouped][columns].assign(expected=abridged))
    last = ours.drop_duplicates(list(view.series), keep="last")  # omega, which a file may call "110+"
    parts.append(last.assign(age=last["age"] + "+", expected=False))
    return pd.concat(parts).drop_duplicates(view.keys)


def complete_keys(cells: pd.DataFrame, view: View, ours: pd.DataFrame) -> pd.DataFrame:
    """Fills a key that the file lacks, if the run has just one value for it, and drops repeats of a figure."""
    for key in view.series:
        if (lacking := cells[key].isna()).any():
            values = ours[key].astype(str).unique()
            if len(values) != 1:
                raise InputError(
                    f"{cells['place'][lacking].iloc[0]}: there is no column '{key}', and the run has {listed(values)}. "
                    f"Add the column, or ask for one {key} only."
                )
            cells = cells.assign(**{key: cells[key].astype(object).mask(lacking, values[0])})
    cells = cells.astype(dict.fromkeys(view.keys, str)).drop_duplicates([*view.keys, "quantity", "old"])
    if (twice := cells[cells.duplicated([*view.keys, "quantity"])]).size:
        row = twice.iloc[0]
        raise InputError(
            f"{row['place']}: a second, different {row['quantity']} for {' '.join(row[view.keys])}. Keep one of them."
        )
    return cells
