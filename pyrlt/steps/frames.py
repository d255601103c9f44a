"""A user's data frames as labelled arrays, and back."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.errors import InputError, listed, suggest
from pyrlt.labelled import to_frame
from pyrlt.reading import fields
from pyrlt.reading.frames import Frame, as_frame, frame_grid
from pyrlt.reading.table import Source, as_text, column_name
from pyrlt.settings.input import Input

By = str | Sequence[str] | None

# The columns that hold figures, in what the steps take and give. They never tell one series from another.
FIGURES = {
    *("deaths", "exposure", "initial_exposure", "person_years", "first_age", "open", "growth", "residual"),
    *("qx", "crude_qx", "mx", "crude_mx", "ax", "lx", "dx", "Lx", "Tx", "ex"),
    *("population", "births", "rate", "immigrants", "emigrants", "net_migration"),
}


@dataclass(frozen=True)
class Keyed:
    """The figures of one frame, with a series for each combination of its key columns."""

    name: str  # of the argument
    keys: pd.DataFrame  # a row for each series, as the user wrote them
    figures: xr.Dataset  # along "series", which has the coordinates region, sex and period where they are keys
    open_from: xr.DataArray  # each series' age that was written as an open group, such as 100+; missing if none

    def matched(self, other: "Keyed") -> xr.Dataset:
        """Returns the figures of another frame for each of these series. It may have fewer keys, or none."""
        shared = list(other.keys)
        if unknown := [key for key in shared if key not in self.keys and other.keys[key].nunique(dropna=False) > 1]:
            raise InputError(
                f"{other.name} has several values of '{unknown[0]}', and {self.name} has no such column. "
                f"Keep the rows of one, or add the column to {self.name}."
            )
        shared = [key for key in shared if key in self.keys]
        ours, theirs = (list(map(tuple, _spelt(each.name, each.keys[shared]).to_numpy())) for each in (self, other))
        rows = dict(zip(theirs, range(len(theirs)), strict=True))
        if absent := [" ".join(key) for key in ours if key not in rows]:
            raise InputError(f"{other.name} has no rows for {listed(dict.fromkeys(absent))}. Add them.")
        chosen = other.figures.reset_coords(drop=True).isel(series=[rows[key] for key in ours])
        return chosen.assign_coords(self.open_from.coords)

    def frame(self, **columns: xr.DataArray) -> pd.DataFrame:
        """Returns the keys and the columns, less the rows in which every column is missing."""
        rows = to_frame(**{name: each.drop_vars("series", errors="ignore") for name, each in columns.items()})
        rows = rows.dropna(how="all", subset=list(columns)).sort_values("series", kind="stable", ignore_index=True)
        keys = self.keys.iloc[rows.pop("series")].reset_index(drop=True)
        if taken := [key for key in keys if key in rows and key != "year"]:  # a base population may state its year
            raise InputError(f"{self.name} has the key '{taken[0]}', and so does the result. Rename that column.")
        return pd.concat([keys.drop(columns=rows.columns, errors="ignore"), rows], axis=1)


def keyed(
    name: str,
    given: Frame,
    required: Sequence[str],
    optional: Sequence[str] = (),
    along: Sequence[str] = ("age",),
    by: By = None,
) -> Keyed:
    """Reads the argument `name`. Its figures lie `along` age and any others, and are missing where it has no row.

    Without `by`, the keys are all the other columns, less those of fractions and those named as figures.
    """
    frame = _with_columns(name, given, [*along, *required])
    if by is None:
        keys = [key for key in frame if key not in (*FIGURES, *along, *required, *optional) and _is_key(frame[key])]
    else:
        keys = [_find(name, frame, key) for key in ([by] if isinstance(by, str) else by)]
    series = frame.groupby(keys, sort=False, dropna=False, observed=True).ngroup() if keys else frame.index * 0
    source, parsers = _as_source(name, frame.filter([*along, "open"])), {"age": _single_age, "year": fields.year}
    places = {key: _sexes(source) if key == "sex" else source.parse(key, parsers[key], int) for key in along}
    index = pd.MultiIndex.from_arrays([np.asarray(series), *places.values()], names=["series", *along])
    if index.has_duplicates:
        row = int(index.duplicated().argmax())
        raise InputError(
            f"{name}, row {row}: an earlier row has the same {', '.join([*keys, *along])}. Remove one, add the two "
            "up, or name the column that tells them apart in by=."
        )
    marked = source.parse("open", _is_true, bool) if "open" in frame else False
    frame = frame.assign(open=marked) if "open" in frame else frame
    numbers = {key: _numbers(name, frame[key]) for key in (*required, *optional) if key in frame}
    figures = xr.Dataset.from_dataframe(pd.DataFrame(numbers, index))
    firsts = frame.loc[~index.get_level_values("series").duplicated(), keys]
    spelt = _spelt(name, firsts)
    labels = [" ".join(row) or "the series" for row in spelt.to_numpy()]
    described = {key: ("series", spelt[key].to_numpy(object)) for key in ("region", "sex", "period") if key in keys}
    figures = figures.assign_coords({"series": labels, **described})
    is_open = source.parse("age", lambda text: fields.age_range(text)[1] == fields.OPEN, bool) | marked
    open_from = pd.Series(np.where(is_open, places["age"], np.nan), frame.index).groupby(series).min()
    return Keyed(name, firsts, figures, figures["series"].copy(data=open_from.to_numpy()))


def require_rows(name: str, values: xr.DataArray, needed: xr.DataArray | bool = True, remedy: str = "Add it.") -> None:
    """Refuses figures that lack a row where one is needed."""
    lacking = values.isnull() & needed
    if lacking.any():
        first = lacking.isel(lacking.argmax(...))
        place = ", ".join(f"{key} {first[key].item()}" for key in lacking.dims if key != "series")
        raise InputError(
            f"{name} has no {values.name} for {first['series'].item()}, {place}. {remedy} If those are not the keys "
            "of a series, name the key columns in by=."
        )


def _with_columns(name: str, given: Frame, needed: Sequence[str]) -> pd.DataFrame:
    if isinstance(given, pd.Series) and given.name is None:
        given = given.rename(needed[-1])
    frame = as_frame(name, given).reset_index(drop=True)
    known = {*FIGURES, "age", "year", "region", "sex", "period"}
    frame = frame.rename(columns=lambda key: spelt if (spelt := column_name(str(key))) in known else key)
    if frame.columns.has_duplicates:
        raise InputError(f"{name} has two columns named '{frame.columns[frame.columns.duplicated()][0]}'. Keep one.")
    for key in needed:
        _find(name, frame, key)
    if frame.empty:
        raise InputError(f"{name} has no rows. Give it some.")
    return frame


def _find(name: str, frame: pd.DataFrame, column: str) -> str:
    for key in (column, column_name(column)):
        if key in frame:
            return key
    columns = list(map(str, frame))
    raise InputError(
        f"{name} has no column '{column}'; it has {listed(columns, 12)}.{suggest(column, columns)} Add or rename one."
    )


def _is_key(column: pd.Series) -> bool:
    """Says whether a column may hold labels. R and SAS give whole numbers, such as years, as floats."""
    return not pd.api.types.is_float_dtype(column) or bool((column % 1 == 0).all())


def _as_source(name: str, frame: pd.DataFrame) -> Source:
    """Returns the cells as text, with every row kept under its own number."""
    cells = frame_grid(name, frame, "", Input()).cells
    return Source(name, cells.set_axis(frame.columns, axis=1).set_axis(frame.index), "")


def _spelt(name: str, keys: pd.DataFrame) -> pd.DataFrame:
    """Returns the keys as text, with the sexes in pyrlt's words, so that two frames' keys can be matched."""
    spelt = keys.astype(object).map(as_text)
    return spelt.assign(sex=_sexes(_as_source(name, keys[["sex"]]))) if "sex" in keys else spelt


def _sexes(source: Source) -> np.ndarray:
    m_means = fields.meaning_of_m(source.texts("sex"))

    def sex(text: str) -> str:
        return m_means if m_means and fields.sex_word(text) == "m" else fields.SEXES[fields.sex(text)]

    return source.parse("sex", sex, object)


def _single_age(text: str) -> int:
    first, last = fields.age_range(text)
    if first < 0 or last not in (first, fields.OPEN):
        raise ValueError(f"'{text}' is not a single age. The steps take single ages; pyrlt.life_tables takes groups.")
    return first


def _is_true(text: str) -> bool:
    if text.lower() not in ("true", "yes", "1", "false", "no", "0", "", "nan", "none"):
        raise ValueError(f"'{text}' does not say whether the age is an open group. Write true or false.")
    return text.lower() in ("true", "yes", "1")


def _numbers(name: str, column: pd.Series) -> np.ndarray:
    values = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    lowest = -np.inf if column.name in ("net_migration", "proportion", "growth") else 0
    highest = 1 if column.name == "qx" else np.inf
    bad = column.notna().to_numpy() & ~(np.isfinite(values) & (values >= lowest) & (values <= highest))
    if bad.any():
        wanted = "a number" + " of 0 or more" * (lowest == 0) + ", and at most 1" * (highest == 1)
        row = int(bad.argmax())
        raise InputError(
            f"{name}, row {row}, column '{column.name}': '{column.iloc[row]}' is not {wanted}. Correct it."
        )
    return values
