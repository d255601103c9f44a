"""A run's results, as an export asks for them: its rows, and the figures in them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pyrlt.data.regions import Regions
from pyrlt.errors import InputError, listed, suggest
from pyrlt.exports.counterparts import among, intervals, our_rows
from pyrlt.exports.views import Frames, View
from pyrlt.reading import fields
from pyrlt.settings.exports import RUN, Export
from pyrlt.settings.given import BY_AGE, BY_TABLE

FIGURE = "figure"  # the label of a row that says which figure it has
# Further figures of life tables by age. Each takes the rows, with their labels and the functions of BY_AGE.
Further = Mapping[str, Callable[[pd.DataFrame], pd.Series]]


@dataclass(frozen=True)
class Figures:
    command: str
    frames: Frames
    views: Sequence[View]
    regions: Regions
    base_year: int | None = None
    further: Further = field(default_factory=dict)
    # Whether the tables end early by design. Otherwise one that ends before the layout does has no place in it.
    are_cut_off: bool = False

    def view(self, name: str) -> View:
        made = {view.frame: view for view in self.views if view.frame in self.frames}
        if name not in made:
            raise InputError(f"this run makes no table '{name}'.{suggest(name, made)} It makes {listed(made, 20)}.")
        return made[name]

    def names(self, view: View) -> list[str]:
        """Returns the figures that a view can give, the likeliest first."""
        if "period" not in view.series:
            return view.figures
        own = (*BY_AGE, *self.further) if view.by_age else BY_TABLE
        return list(dict.fromkeys([*own, *view.optional, *view.extras]))

    def series(self, view: View, with_refused: bool = True) -> pd.DataFrame:
        keys, frame = list(view.series), "life_expectancy" if "period" in view.series else view.frame
        parts = [self.frames[frame][keys].drop_duplicates()]
        if with_refused:
            parts.append(self.frames.get("refused", pd.DataFrame()).reindex(columns=keys).dropna())
        if view.additive and "sex" in keys:
            parts.append(parts[0].assign(sex="total"))
        return pd.concat([part.astype(str) for part in parts], ignore_index=True).drop_duplicates()

    def rows(self, export: Export) -> pd.DataFrame:
        """Returns the labels of all the cells of a layout, in its order."""
        view = self.view(export.table)
        rows = self.series(view, export.withheld != "absent")
        if export.ahead and "year" in rows and self.base_year is not None:
            ahead = rows["year"].astype(int) - self.base_year
            rows = rows[ahead.isin(list(map(int, _each(export.ahead, ahead.min(), ahead.max()))))]
        for key, labels in export.select.items():
            if key == FIGURE:
                rows = rows.merge(pd.DataFrame({FIGURE: labels}), how="cross")
            elif absent := sorted(set(labels) - set(self.series(view).get(key, ()))):
                raise InputError(
                    f"it has the {key} {absent[0]}, and this run has not. Ask for that, or change `select`."
                )
            else:
                rows = rows[rows[key].isin(labels)]
        if view.by_age:
            rows = self._with_ages(rows, view, _each(export.ages, 0, fields.OLDEST))
        if rows.empty:
            raise InputError("this run has none of its rows. Check its `select`, `ages` and `ahead`.")
        rows = self._in_order(rows, export)
        if export.withheld == "last":
            rows = rows.iloc[np.argsort(self.are_withheld(view, rows), kind="stable")]
        return rows

    def are_withheld(self, view: View, rows: pd.DataFrame) -> np.ndarray:
        return ~among(rows, self.series(view, with_refused=False), list(view.series))

    def ordered_regions(self, order: str | list[str]) -> list[str]:
        if isinstance(order, list):
            return list(dict.fromkeys([*order, *self.regions]))
        return sorted(self.regions, key=lambda code: self.regions[code].name if order == "name" else code)

    def _with_ages(self, rows: pd.DataFrame, view: View, ages: list[str]) -> pd.DataFrame:
        if not ages:
            own = intervals(self.frames) if "period" in view.series else self.frames[view.frame]
            labels = map(fields.age_label, own["first"], own["last"]) if "first" in own else own["age"]
            return rows.merge(own[list(view.series)].assign(age=list(labels)).astype(str))
        for age in (age for age in ages if not fields.parses(fields.age_range, age)):
            raise InputError(f"'{age}' in its ages is no age. Write such as 7, 85-89, 100+ or 0..99.")
        if "period" in view.series and not self.are_cut_off:
            tables = self.frames["life_expectancy"]
            short = tables[among(tables, rows, list(view.series)) & (tables["omega"] < fields.age_range(ages[-1])[0])]
            for table in short.head(1).itertuples():
                raise InputError(
                    f"its ages go on to {ages[-1]}, and the table of {table.region} {table.sex} {table.period} ends "
                    f"with {table.omega}+. Remove its `ages`, so that each table has its own; or withhold that table."
                )
        return rows.merge(pd.DataFrame({"age": ages}), how="cross")

    def _in_order(self, rows: pd.DataFrame, export: Export) -> pd.DataFrame:
        def rank(labels: pd.Series) -> pd.Series:
            key, distinct = str(labels.name), list(labels.unique())
            if key == "region":
                known = self.ordered_regions(export.region_order)
            elif key == "age":
                known = _each(export.ages, 0, fields.OLDEST) or sorted(distinct, key=fields.age_range)
            else:
                known = export.select.get(key) or (sorted(distinct) if key in ("period", "year") else distinct)
            return labels.map({label: at for at, label in enumerate(dict.fromkeys(known))})

        descending = {key.removeprefix("-"): key.startswith("-") for key in export.order}
        for key in (key for key in (*descending, *export.each) if key not in rows):
            raise InputError(f"its rows have no label '{key}'. They have {listed(rows.columns, 20)}.")
        keys = list(dict.fromkeys([*descending, *rows]))
        return rows.sort_values(keys, key=rank, ascending=[not descending.get(key) for key in keys], ignore_index=True)

    def at(self, view: View, rows: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        """Returns a column for each figure, with a row for each of `rows`. A series that has no figures has NaN."""
        for name in (name for name in names if name not in self.names(view)):
            raise InputError(f"{view.frame} has no figure '{name}'.{suggest(name, self.names(view))} Correct it.")
        for key in (key for key in view.keys if key not in rows or rows[key].isna().any()):
            raise InputError(f"a figure of {view.frame} needs its {key}. Give the column `of = {{ {key} = ... }}`.")
        labels = rows[view.keys].drop_duplicates()
        cells = pd.concat([labels.assign(quantity=""), *(labels.head(1).assign(quantity=name) for name in names)])
        ours = labels.merge(our_rows(view, self.frames, cells).drop_duplicates(view.keys))
        ours = ours.assign(**{name: self.further[name](ours) for name in names if name in self.further and len(ours)})
        return rows[view.keys].merge(ours, how="left").reindex(columns=list(names)).astype(float)


def _each(texts: Sequence[str], least: int, most: int) -> list[str]:
    """Spells out the runs, such as 0..99, among some labels."""
    labels: list[str] = []
    for text in texts:
        run = RUN.fullmatch(text)
        labels += map(str, range(int(run[1] or least), int(run[2] or most) + 1)) if run else [text]
    return labels
