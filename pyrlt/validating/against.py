"""pyrlt's results against an old system's."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from pyrlt.errors import InputError, listed
from pyrlt.exports.counterparts import among, our_rows
from pyrlt.exports.views import Frames, View, series_labels
from pyrlt.methods.contract import ITERATED_STATISTIC, Tolerance
from pyrlt.methods.results import AGAINST
from pyrlt.projection.views import ANNUITIES, KIND, PARAMETERS
from pyrlt.settings.accepted import AcceptedDifference
from pyrlt.tables.views import EXPECTANCIES, TABLES
from pyrlt.validating import agreement as why
from pyrlt.validating.accepted import Acceptance, accept, table_effects
from pyrlt.validating.agreement import Agreement
from pyrlt.validating.coverage import lacking
from pyrlt.validating.old_results import OldResults
from pyrlt.validating.placing import Selection, complete_keys, with_region_codes
from pyrlt.validating.proof import proves_something
from pyrlt.validating.radix import at_our_radix
from pyrlt.validating.withholding import RuleFinder, compare_withheld, withheld_by_us

FIGURES = ["quantity", "old", "new", "difference", "rounding", "allowed", "ok", "rounded_to", "place", "accepted"]
_KEPT = ("expected", "is_open", "qx", "lx")  # of our columns, beside those that a file has
_UNMATCHED = ["quantity", "only_in", "reason", "place", "ok"]
_KEYS = ("scenario", "hypothesis", "region", "sex", "period", "year", "cohort", *KIND, "age")
_NO_CELLS = pd.DataFrame(columns=["age", *FIGURES, "series", "file", "loosened"]).astype({"ok": bool, "allowed": float})


@dataclass(frozen=True)
class Terms:
    """What decides a comparison, beside the figures."""

    overrides: Mapping[tuple[str, str], Tolerance] = field(default_factory=dict)
    selection: Selection = field(default_factory=Selection)
    allow_unmatched: bool = False
    accepted: Mapping[str, AcceptedDifference] = field(default_factory=dict)
    weigh: Callable[..., pd.DataFrame] = table_effects  # gives the effects that those limit
    given: frozenset[str] = frozenset()  # the quantities that our tables were built from
    blurred: Sequence[Frames] = ()  # our tables again, with those moved by their rounding
    allow_partial: bool = False
    is_input: Callable[[pd.DataFrame], pd.Series] | None = None  # marks the figures that are the run's own input
    base_year: int | None = None  # of a projection. Its population is input, so no file need hold it
    rule_for: RuleFinder | None = None  # finds the rule that withholds what the files do


class _Matched(NamedTuple):
    pairs: pd.DataFrame  # each of their figures of a series that the run has; `reason` says why it has no counterpart
    unmatched: list[pd.DataFrame]
    given: pd.DataFrame  # their cells of those series, with the empty ones
    wanted: pd.DataFrame  # our figures that the file lacks, of the quantities that it has
    radixes: list[float]


def compare_with_old(olds: Sequence[OldResults], frames: Frames, terms: Terms) -> Agreement:
    """Compares each file on its own, so that one cannot make up for another that proves nothing."""
    compared: list[pd.DataFrame] = []
    unplaced, unmatched = [], []
    radixes: dict[str, list[float]] = {}
    matches: dict[View, list[_Matched]] = {}
    given: list[dict[str, pd.DataFrame]] = []
    for old in (with_region_codes(each, terms.selection) for each in olds):
        parts = []
        given.append({})
        unmatched += [_of_file(table, name, why.UNREAD) for table, name in old.unread_figures]
        for view, cells in old.cells.items():
            if view.frame not in frames:
                figures = cells.dropna(subset="old").astype(dict.fromkeys(view.keys, object))
                figures = figures.fillna(dict.fromkeys(view.keys, ""))
                if view.frame in terms.selection.other_tables:
                    unmatched.append(_listed(figures.drop_duplicates(view.keys), view, "old", why.OUTSIDE))
                else:
                    unmatched.append(_listed(figures, view, "old", why.NO_FIGURE, of_cells=True))
                continue
            matches.setdefault(view, []).append(found := _match(view, cells, frames, terms))
            parts.append(found.pairs)
            given[-1][view.frame] = found.given
            unmatched += found.unmatched
            radixes |= {old.name: found.radixes} if found.radixes else {}
        if not old.cells:  # given rates, with other columns of which none can be compared
            continue
        if not any((part["reason"] == "").any() for part in parts):
            if compare_withheld(given[-1:], frames, None).ours_only:  # all its figures are of series that we withhold
                continue
            raise InputError(_nothing_in_common(old, frames, parts))
        pairs = pd.concat([part for part in parts if len(part)], ignore_index=True)
        unplaced.append(pairs[pairs["reason"] != ""])
        judged = _judged(pairs[pairs["reason"] == ""], terms.overrides)
        compared.append(judged if old.files else judged.assign(file=old.name))
    for view, each in matches.items():
        rows = lacking(view, [found.wanted for found in each], [found.given for found in each])
        unmatched.append(_listed(rows, view, "new", rows["reason"].to_numpy(), of_cells=True))
    cells = pd.concat(compared, ignore_index=True) if compared else _NO_CELLS
    accepted: list[Acceptance] = []
    if compared and any(each.quantities for each in terms.accepted.values()):
        cells, accepted = accept(cells, partial(terms.weigh, frames=frames), terms.accepted)
    unmatched += [_of_file(name, "", why.ONLY_INPUT) for name in _proving_nothing(cells, terms)]
    withheld = compare_withheld(given, frames, terms.rule_for)
    rest = withheld.unmatched(pd.concat(unmatched, ignore_index=True).fillna(""))
    waived = why.INCOMPLETE if terms.allow_partial else why.UNMATCHED if terms.allow_unmatched else ()
    rest["ok"] = (rest["reason"] == why.OUTSIDE) | rest["reason"].isin(waived)
    let_pass = {(AGAINST.name, name): int(count) for name, count in cells.groupby("quantity")["loosened"].sum().items()}
    names, lost = [old.name for old in olds], pd.concat(unplaced or [cells])
    cells, rest, of_projection = _in_order(cells, FIGURES), _in_order(rest, _UNMATCHED), terms.base_year is not None
    return Agreement(names, cells, rest, lost, radixes, accepted, let_pass, withheld, of_projection)


def _proving_nothing(cells: pd.DataFrame, terms: Terms) -> list[str]:
    """Names the files of input alone. That of a base year is part of a table, if others have the later years."""
    idle, proved = {}, set[str]()
    for name, part in cells.groupby("file", sort=False):
        is_input = part["is_extra"] | part["quantity"].isin(terms.given)
        if proves_something(name, part, is_input | (terms.is_input(part) if terms.is_input else False)):
            proved.update(part["quantity"].unique())
        else:
            idle[name] = part.reindex(columns=["year", "quantity"])
    return [
        name
        for name, part in idle.items()
        if not ((part["year"] == str(terms.base_year)) & part["quantity"].isin(proved)).all()
    ]


def _of_file(place: str, column: str, reason: str) -> pd.DataFrame:
    """Returns a column or a whole file as unmatched.csv lists it."""
    return pd.DataFrame(
        [{"age": "", "series": "", "quantity": column, "only_in": "old", "reason": reason, "place": place}]
    )


def _in_order(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return rows[[*(column for column in rows if column in _KEYS), *columns, "series"]]


def _match(view: View, cells: pd.DataFrame, frames: Frames, terms: Terms) -> _Matched:
    series = list(view.series)
    refused = frames.get("refused", pd.DataFrame()).reindex(columns=series).dropna()
    if view in (TABLES, EXPECTANCIES):
        cells = complete_keys(cells, view, pd.concat([frames[EXPECTANCIES.frame][series], refused]))
        ours = our_rows(view, frames, cells)
    else:
        ours = our_rows(view, frames, cells)
        cells = complete_keys(cells, view, ours)

    is_other = terms.selection.at_other_ages(cells, view)
    unmatched = [_listed(cells[is_other].drop_duplicates(view.keys), view, "old", why.OUTSIDE)]
    cells = cells[~is_other]

    is_refused = among(cells, refused, series)
    is_placed = among(cells, ours.drop_duplicates(series), series) | is_refused
    strangers = cells[~is_placed & cells["old"].notna()].drop_duplicates(view.keys)
    reasons = np.where(terms.selection.outside(strangers, view), why.OUTSIDE, why.NO_SERIES)
    unmatched.append(_listed(strangers, view, "old", reasons))

    pairs = cells.assign(refused=is_refused)[is_placed]
    ours = ours.drop(columns=[name for name in ours if name not in {*view.keys, *cells["quantity"].unique(), *_KEPT}])
    pairs = pairs.merge(_long(ours, view), on=[*view.keys, "quantity"], how="left").astype({"new": float})
    pairs, radixes = at_our_radix(pairs, ours) if view == TABLES else (pairs, [])
    for blurred in terms.blurred:
        pairs["rounding"] += (blur := _blur(pairs, view, ours, our_rows(view, blurred, cells)))
        pairs.loc[(blur > 0) & ~pairs["rounded_to"].str.endswith(why.BLURRED), "rounded_to"] += why.BLURRED

    given, wanted = pairs[[*view.keys, "quantity", "old", "place"]], ours[ours["expected"]]
    wanted = wanted[~terms.selection.at_other_ages(wanted, view)]
    if {"is_open", "ax"} <= set(wanted):  # an open group has no length, so many programs give it no ax
        wanted = wanted.assign(ax=wanted["ax"].mask(wanted["is_open"].astype(bool)))
    if (asked := frames.get(f"asked {view.frame}")) is not None:
        wanted = wanted[among(wanted, asked, list(asked)) | among(wanted, cells, list(asked))]
    wanted = _long(wanted, view).dropna(subset="new")
    wanted = wanted[wanted["quantity"].isin(cells["quantity"].unique())]
    pairs = pairs[~among(pairs, withheld_by_us(frames).reindex(columns=series), series)]
    if "year" in wanted and view in PARAMETERS:  # a file may have the fitted years, the projected ones or both
        ahead = frames[view.frame].reindex(columns=["year", "kt_forecast"]).dropna()["year"].astype(str)
        left, right = (rows.assign(ahead=rows["year"].isin(ahead)) for rows in (wanted, cells))
        wanted = wanted[among(left, right, ["quantity", "ahead"])]
    elif "year" in wanted:
        wanted = wanted[terms.selection.in_due_years(wanted, cells, terms.base_year)]
    pairs = pairs[pairs["old"].notna()].assign(is_extra=lambda rows: rows["quantity"].isin(view.extras))
    wanted = wanted[~among(wanted, pairs, [*view.keys, "quantity"])]
    # A figure of a refused series stays in the comparison, where it differs.
    has_none = pairs["new"].isna() & ~pairs["refused"]
    pairs["reason"] = np.select([~has_none, among(pairs, ours, view.keys)], ["", why.NO_FIGURE], why.NO_AGE)
    if view.frame in ("components", "indicators"):  # the base year's events are not projected, and may be unknown
        is_past = has_none & (pairs["year"] == str(terms.base_year)) & ~pairs["quantity"].isin(terms.selection.stocks)
        unmatched.append(_listed(pairs[is_past], view, "old", why.OUTSIDE, of_cells=True))
        pairs = pairs[~is_past].copy()
    unmatched.append(_listed(pairs[pairs["reason"] == why.NO_AGE].drop_duplicates(view.keys), view, "old", why.NO_AGE))
    unmatched.append(_listed(pairs[pairs["reason"] == why.NO_FIGURE], view, "old", why.NO_FIGURE, of_cells=True))
    pairs = pd.concat([_labelled(pairs, view), pairs.drop(columns=view.keys)], axis=1)
    return _Matched(pairs, unmatched, given, wanted, radixes)


def _long(ours: pd.DataFrame, view: View) -> pd.DataFrame:
    ours = ours.drop(columns=["expected", "is_open"], errors="ignore")
    return ours.drop_duplicates(view.keys).melt(view.keys, None, "quantity", "new")


def _blur(pairs: pd.DataFrame, view: View, ours: pd.DataFrame, moved: pd.DataFrame) -> np.ndarray:
    """Returns how far the rounding of the given rates may have moved each of our figures."""
    ours, moved = (side.drop_duplicates(view.keys).set_index(view.keys).astype(float) for side in (ours, moved))
    blur = (moved[ours.columns] - ours).abs()
    if (
        view == TABLES and "dx" in blur
    ):  # a higher q leaves fewer to die, but at other ages it may have been rounded the other way
        blur["dx"] += 2 * ours["qx"] * blur["lx"]
    found = pairs[[*view.keys, "quantity"]].merge(_long(blur.reset_index(), view), how="left")
    return np.asarray(found["new"].fillna(0))


def _judged(pairs: pd.DataFrame, overrides: Mapping[tuple[str, str], Tolerance]) -> pd.DataFrame:
    difference = pairs["new"] - pairs["old"]
    codes, names = pd.factorize(pairs["quantity"])

    def allowed(changed: Mapping[tuple[str, str], Tolerance]) -> pd.Series:
        rtol, atol = np.array([changed.get((AGAINST.name, name), own_tolerance(name)) for name in names])[codes].T
        return pairs["rounding"] + atol + rtol * pairs["old"].abs()

    ok = difference.abs() <= (limit := allowed(overrides))
    loosened = ok & (difference.abs() > allowed({}))
    return pairs.assign(difference=difference, allowed=limit, ok=ok, loosened=loosened, accepted="")


def own_tolerance(quantity: str) -> Tolerance:
    """Returns the tolerance against a file. The other columns of our results are held like a fit's statistics."""
    return next((output.tolerance for output in AGAINST.outputs if output.name == quantity), ITERATED_STATISTIC)


def _nothing_in_common(old: OldResults, frames: Frames, parts: list[pd.DataFrame]) -> str:
    start = f"{old.name} has nothing in common with the results"
    for first in (part.iloc[0] for part in parts if len(part)):
        return f"{start}. For its {first['quantity']} ({first['place']}): {first['reason']}. Use settings that give it."
    view, cells = next(iter(old.cells.items()))
    if view in PARAMETERS and view.frame not in frames:
        return f"{start}: the run's model has no such parameters. Give --preset textbook, and its mortality.model."
    if view.frame not in frames:
        remedy = "Give annuities.ages, in a run that projects mortality" if view == ANNUITIES else "Leave out --only"
        return f"{start}: the run makes no table of {view.frame}. {remedy}."
    theirs = series_labels(cells.fillna(dict.fromkeys(view.series, "")), view.series).unique()
    rows = frames.get(EXPECTANCIES.frame if view == TABLES else view.frame, pd.DataFrame(columns=view.keys))
    ours = listed(series_labels(rows.drop_duplicates(list(view.series)), view.series), 2) or f"no {view.frame}"
    return (
        f"{start}: it has {listed(theirs, 2)}, and they have {ours}. Use the codes or names of regions.csv, and ask "
        "for the regions and years that the file has."
    )


def _labelled(rows: pd.DataFrame, view: View) -> pd.DataFrame:
    return rows[list(view.series)].assign(
        age=rows["age"] if view.by_age else "", series=series_labels(rows, view.series)
    )


def _listed(
    rows: pd.DataFrame, view: View, only_in: str, reason: str | np.ndarray, of_cells: bool = False
) -> pd.DataFrame:
    """Returns rows or cells as unmatched.csv lists them."""
    quantity = rows["quantity"] if of_cells else ""
    return _labelled(rows, view).assign(quantity=quantity, only_in=only_in, reason=reason, place=rows.get("place", ""))
