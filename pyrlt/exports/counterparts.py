"""pyrlt's figures, laid out in the rows of an old system's file."""

import numpy as np
import pandas as pd

from pyrlt.data.ages import TOP
from pyrlt.exports.views import Frames, View
from pyrlt.reading import fields
from pyrlt.settings.given import BY_AGE, BY_TABLE, KEYS


def our_rows(view: View, frames: Frames, cells: pd.DataFrame) -> pd.DataFrame:
    """Returns pyrlt's rows with their keys as text. `expected` marks those that a whole old file would hold."""
    if view.frame == "life_tables":
        return _in_their_ages(view, frames, cells)
    extras = [name for name in view.extras if name in set(cells["quantity"].unique())]
    quantities = BY_TABLE if "period" in view.series else view.quantities
    ours = frames[view.frame].reindex(columns=[*view.keys, *quantities, *extras])
    ours = ours.assign(**{name: pd.to_numeric(ours[name], errors="coerce").astype(float) for name in extras})
    if view.additive and not ours.empty:
        return _summed_like(ours, view, cells)
    ours = ours.astype(dict.fromkeys(view.keys, str)).assign(expected=True)
    if "hypothesis" in view.series and "sex" in view.series and "total" not in set(cells["sex"]):
        ours = ours[ours["sex"] != "total"] if cells["sex"].notna().all() else ours  # no option could leave it out
    if not view.by_age or ours.empty:
        return ours
    last = ours.drop_duplicates(list(view.series), keep="last")  # which a file may call "110+"
    opened = last.assign(age=last["age"] + "+", expected=False)
    return pd.concat([ours.assign(expected=~(ours["age"] + "+").isin(set(cells["age"]))), opened], ignore_index=True)


def intervals(frames: Frames) -> pd.DataFrame:
    """Returns each table in its finest intervals of age, with `first` and `last`. The last of each table is open."""
    keys, single, groups = list(KEYS), frames["life_tables"], frames["abridged"]
    groups = groups[~among(groups, single, keys)].assign(age=lambda rows: rows["first_age"])
    rows = pd.concat([part.reindex(columns=[*keys, "age", *BY_AGE]) for part in (single, groups)], ignore_index=True)
    rows = rows.astype(dict.fromkeys(keys, str) | dict.fromkeys(BY_AGE, float) | {"age": int})
    following = rows.groupby(keys, sort=False)["age"].shift(-1)
    return rows.assign(first=rows["age"], last=(following - 1).fillna(fields.OPEN).astype(int))


def among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> np.ndarray:
    """Marks the rows whose keys are those of a row of `others`."""
    left, right = (pd.MultiIndex.from_frame(side[keys].astype(str)) for side in (rows, others))
    return np.asarray(left.isin(right))


def _in_their_ages(view: View, frames: Frames, cells: pd.DataFrame) -> pd.DataFrame:
    """Returns our tables in the file's intervals of age, and then our own rows at the ages that those leave out."""
    keys, ours = list(KEYS), intervals(frames)
    wanted = cells[view.keys].drop_duplicates()
    spans = np.array([fields.age_range(label) for label in wanted["age"]], dtype=int).reshape(-1, 2)
    wanted = wanted.assign(first=spans[:, 0], end=spans[:, 1] + 1)
    rows = wanted.merge(ours.drop(columns="age"), on=[*keys, "first"])
    later = ours[[*keys, "first", "lx", "Tx"]].set_axis([*keys, "end", "later_lx", "later_Tx"], axis=1)
    rows = rows.merge(later, on=[*keys, "end"], how="left")
    omega = rows[keys].merge(ours.drop_duplicates(keys, keep="last"), on=keys, how="left")["first"]
    alive, ahead = (rows[name].mask(rows["end"] > omega, 0) for name in ("later_lx", "later_Tx"))
    died, lived = rows["lx"] - alive, rows["Tx"] - ahead
    ax = (lived - (rows["end"] - rows["first"]) * alive) / died.where(died > 0)
    sums = {"qx": died / rows["lx"], "mx": died / lived, "ax": ax, "dx": died, "Lx": lived}
    is_ours = (rows["end"] == rows["last"] + 1) | (rows["last"] == fields.OPEN)
    rows = rows.assign(**{name: rows[name].where(is_ours, values) for name, values in sums.items()})

    extras = [name for name in view.extras if name in set(cells["quantity"].unique())]
    if extras:
        ends = rows["end"].mask(rows["last"] == fields.OPEN, fields.OPEN + 1)
        found = _extras(frames, extras, in_groups=bool(cells["age"].str.contains("-").any()))
        rows = rows.assign(end=ends).merge(found, on=[*keys, "first", "end"], how="left")
    rows = rows.assign(is_open=(rows["end"] > omega) | (rows["last"] == fields.OPEN))

    covered = rows.assign(first=[range(a, b) for a, b in zip(rows["first"], rows["end"], strict=True)]).explode("first")
    rest = ours[~among(ours, covered, [*keys, "first"])].assign(is_open=False)
    labels = [
        str(a) if b == fields.OPEN else fields.age_label(a, b) for a, b in zip(rest["first"], rest["last"], strict=True)
    ]
    past = _past_the_end(frames, ours, wanted).assign(expected=False)  # a file may leave its cells blank
    parts = (rows.assign(expected=True), past, rest.assign(age=labels, expected=True))
    both = pd.concat([part for part in parts if len(part)] or parts[-1:], ignore_index=True)
    both = both.reindex(columns=[*view.keys, *BY_AGE, *extras, "is_open", "expected"])
    return both.astype(dict.fromkeys(view.keys, str))


def _past_the_end(frames: Frames, ours: pd.DataFrame, wanted: pd.DataFrame) -> pd.DataFrame:
    """Returns the wanted rows that begin after our last age, with nobody alive, and with what was observed there.

    A table that ends with an open group has people at every later age, and so gives no such row.
    """
    keys, counts = list(KEYS), ["deaths", "person_years"]
    ends = ours.drop_duplicates(keys, keep="last")
    ends = ends.loc[ends["ax"] == 0.5, [*keys, "first"]].rename(columns={"first": "omega"})
    rows = wanted.merge(ends, on=keys).query("first > omega")
    rows = rows.assign(qx=1.0, lx=0.0, dx=0.0, Lx=0.0, Tx=0.0, is_open=False)
    if rows.empty or "past_omega" not in frames:
        return rows
    observed = frames["past_omega"].astype(dict.fromkeys(keys, str)).rename(columns={"age": "at"})
    within = rows.merge(observed, on=keys).query("first <= at < end").groupby([*keys, "age"], as_index=False)
    rows = rows.merge(within[counts].sum(min_count=1), on=[*keys, "age"], how="left")
    return rows.assign(mx=rows["deaths"] / rows["person_years"].where(rows["person_years"] > 0))


def _extras(frames: Frames, names: list[str], in_groups: bool) -> pd.DataFrame:
    """Returns other columns of our tables by `first` and `end`. Age 0 is in both tables, so the file's kind leads."""
    parts = []
    for frame, age in [("life_tables", "age"), ("abridged", "first_age")][:: -1 if in_groups else 1]:
        rows = frames[frame].reindex(columns=[*KEYS, *names]).assign(first=frames[frame][age].astype(int))
        rows = rows.astype(dict.fromkeys(KEYS, str) | dict.fromkeys(names, float))
        parts.append(rows.assign(end=rows.groupby(list(KEYS))["first"].shift(-1, fill_value=fields.OPEN + 1)))
    return pd.concat(parts).drop_duplicates([*KEYS, "first", "end"])


def _summed_like(ours: pd.DataFrame, view: View, cells: pd.DataFrame) -> pd.DataFrame:
    """Adds up counts of people to the old file's age groups and, if it has them, to both sexes."""
    quantities, sexes = list(view.quantities), set(cells["sex"].dropna())
    if "total" in sexes:
        others = [key for key in view.keys if key != "sex"]
        both = ours.groupby(others, sort=False, as_index=False)[quantities].sum(min_count=1).assign(sex="total")
        ours = both if sexes == {"total"} else pd.concat([ours, both], ignore_index=True)
    if view.by_age:
        by_age = ours.set_index(view.keys)[quantities].unstack("age")
        parts, left = [], set(range(TOP + 1))
        labels = cells["age"].unique()
        open_label = str(TOP) if max(fields.age_range(label)[0] for label in labels) == TOP else None
        for label in labels:
            first, last = fields.age_range(label)
            ages = range(first, min(last, TOP) + 1)
            # Nothing is known within our open group, which the results call 100.
            if first >= 0 and ages and (last < TOP or last == fields.OPEN or label == open_label):
                sums = {name: by_age[name][list(ages)].sum(axis=1) for name in quantities}
                parts.append(pd.DataFrame(sums).reset_index().assign(age=label))
                left -= set(ages)
        rest = ours[ours["age"].isin(left)]
        ours = pd.concat(
            [*parts, rest.assign(age=rest["age"].astype(str).replace(str(TOP), f"{TOP}+"))], ignore_index=True
        )
    return ours.astype(dict.fromkeys(view.keys, str)).assign(expected=True)
