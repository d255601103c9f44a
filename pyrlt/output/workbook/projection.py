"""The sheets of a projection."""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pyrlt.methods.indicators import INDICATORS, indicators_of
from pyrlt.output.ages import expectancies_in
from pyrlt.output.compact import expanded
from pyrlt.output.cube import Cube, cube
from pyrlt.output.rounding import BROAD_GROUPS, FIVE_YEARS, round_people
from pyrlt.output.view import ResultView, of_scenarios, projection_heading, projection_marks
from pyrlt.output.workbook.content import (
    ONE_DECIMAL,
    TWO_DECIMALS,
    WHOLE,
    Column,
    Content,
    Sheet,
    blocks_of,
    mark_column,
    published,
    region_columns,
    sexes_across,
    style_of,
)

COUNTS = ("population", "young", "working", "old")
EVENTS = ("births", "deaths", "net_migration")


def projection_content(view: ResultView) -> Content:
    frames, words, sheets = view.all_frames, view.words, _Sheets(view)
    made, methods = [], [words("about_base", base=view.record["base_year"])]
    if "population" in frames:
        people = sheets.rounded(frames["population"], ["scenario", "year", "region", "sex", "age"], ["population"])
        made += [
            sheets.indicators(people),
            sheets.population("age_groups", people, list(FIVE_YEARS)),
            sheets.population("single_ages", people, people.labels["age"]),
        ]
        methods += [_about_scenario(view, name) for name in people.labels["scenario"]]
        methods += [words("about_rounding"), words("about_balance"), words("about_indices")]
        methods += [words("about_adjustments")] if {"additions", "adjustment"} & {*frames["components"]} else []
    elif "fertility" in frames:
        made.append(sheets.fertility())
    elif "migration" in frames:
        made.append(sheets.migration())
        methods.append(words("about_rounding"))
    if "life_expectancy" in frames:
        made.append(sheets.life_expectancy())
    if "intervals" in frames:
        made.append(sheets.intervals())
        methods.append(view.about_paths)
    if sheets.not_sums:
        methods.append(words("about_not_sums", regions=view.listed(map(view.name, sheets.not_sums))))
    return Content(*projection_heading(view), made, methods)


def _about_scenario(view: ResultView, name: str) -> str:
    words = view.words
    hypotheses = {part: words.term("hypothesis", which).lower() for part, which in view.settings.scenarios[name]}
    return words("about_scenario", name=words.term("scenario", name), **hypotheses)


class _Sheets:
    def __init__(self, view: ResultView) -> None:
        self._view, self._words, self._frames = view, view.words, view.all_frames
        self.not_sums: list[str] = []

    def rounded(self, frame: pd.DataFrame, axes: list[str], columns: list[str]) -> Cube:
        """Rounds columns to whole people who add up.

        `axes` are a variant, the year and the region, then perhaps the sex and the age.
        All is rounded before anything is left out, so that what is published changes no figure.
        """
        exact, whole = cube(frame, axes, columns), {}
        for column, values in exact.values.items():
            tables = values.reshape(-1, *(*values.shape[2:], 1, 1)[:3])
            people, not_sums = round_people(tables, exact.labels["region"], self._view.regions)
            whole[column] = people.reshape(values.shape)
            self.not_sums += [code for code in not_sums if code not in self._view.withheld]
        return Cube(exact.labels, whole)

    def indicators(self, people: Cube) -> Sheet:
        words, keys = self._words, ["scenario", "year", "region"]
        exact = of_scenarios(self._frames["indicators"], self._view.record["base_year"])
        groups = np.add.reduceat(people.values["population"].sum(axis=3), BROAD_GROUPS, axis=-1)
        counts = dict(zip(COUNTS, (groups.sum(axis=-1), *np.moveaxis(groups, -1, 0)), strict=True))
        frame = Cube({key: people.labels[key] for key in keys}, counts).to_frame()
        frame = frame.merge(self.rounded(exact, keys, list(EVENTS)).to_frame(), "left", keys)
        others = [name for name, entry in indicators_of("population").items() if entry.routine and name not in frame]
        frame = frame.merge(exact[[*keys, *others]], "left", keys)
        rows = self._in_order(published(self._view, frame, "indicators"), "scenario")
        figures = [
            Column(words(name), rows[name], style_of(name), words(INDICATORS[name].heading))
            for name in (*COUNTS, *EVENTS, *others)
        ]
        for name, ages in self._view.settings.projection.ages_of_groups.items():
            members = people.values["population"][..., ages.start : ages.stop].sum(axis=(3, 4))
            column = pd.Series(members.ravel()[rows.index], rows.index)
            figures.append(Column(self._view.indicator(name), column, WHOLE, words("year_end")))
        return self._sheet("indicators", rows, "scenario", figures)

    def population(self, key: str, people: Cube, first_ages: list[int]) -> Sheet:
        by_sex = np.add.reduceat(people.values["population"], first_ages, axis=-1)
        counts = np.concatenate([by_sex.sum(axis=3, keepdims=True), by_sex], axis=3)
        labels = {axis: people.labels[axis] for axis in ("scenario", "year", "region")}
        labels["sex"] = ["total", *people.labels["sex"]]
        ages = dict(zip(_age_labels(first_ages), np.moveaxis(counts, -1, 0), strict=True))
        frame = Cube(labels, {"all_ages": counts.sum(axis=-1)} | ages).to_frame()
        rows = self._in_order(published(self._view, frame, "population"), "scenario", "sex")
        figures = [Column(self._words("all_ages"), rows["all_ages"], WHOLE)]
        figures += [Column(age, rows[age], WHOLE, self._words("age")) for age in ages]
        return self._sheet(key, rows, "scenario", figures)

    def life_expectancy(self) -> Sheet:
        words, frame = self._words, published(self._view, self._frames["life_expectancy"], "life_expectancy")
        rows, by_sex = sexes_across(frame, ["hypothesis", "region", "year"])
        figures = [
            Column(words(sex), part[name], TWO_DECIMALS, words(name))
            for name in expectancies_in(self._frames["life_expectancy"])
            for sex, part in by_sex.items()
        ]
        sheet = self._sheet("life_expectancy", rows, "hypothesis", figures)
        return replace(sheet, own_title="e65") if self._view.first_age else sheet

    def intervals(self) -> Sheet:
        """Returns the medians and limits. A row is published where the sheet with its central figure would be."""
        view, words, frame = self._view, self._words, self._frames["intervals"]
        of_life = frame["indicator"].isin(indicators_of("life_table"))
        parts = (published(view, frame[~of_life], "indicators"), published(view, frame[of_life], "life_expectancy"))
        rows = pd.concat(parts).sort_index()
        is_count = ~rows["indicator"].isin([name for name, entry in INDICATORS.items() if entry.decimals])
        figures = []
        # A column has one format, so people and rates have columns of their own.
        for chosen, style, kind in ((is_count, WHOLE, "people"), (~is_count, TWO_DECIMALS, "rates_and_years")):
            if chosen.any():
                titles = {"median": words("median")} | {
                    f"{end}_{level}": f"{words(end)}, {words.percent(level / 100)}"
                    for level in (80, 95)
                    for end in ("lower", "upper")
                }
                figures += [
                    Column(title, rows[name].where(chosen), style, words(kind)) for name, title in titles.items()
                ]
        return self._sheet("intervals", rows, "indicator", figures)

    def fertility(self) -> Sheet:
        words, keys = self._words, ["hypothesis", "region", "year"]
        rates = cube(self._frames["fertility"], [*keys, "age"], ["rate"])
        ages = {str(age): 1000 * rates.at("rate", age=age) for age in rates.labels["age"]}
        frame = Cube({key: rates.labels[key] for key in keys}, {"tfr": rates.at("rate").sum(axis=-1)} | ages).to_frame()
        rows = published(self._view, frame, "indicators")
        figures = [Column(words("tfr"), rows["tfr"], TWO_DECIMALS)]
        figures += [Column(age, rows[age], ONE_DECIMAL, words("fertility_rates")) for age in ages]
        return self._sheet("fertility", rows, "hypothesis", figures)

    def migration(self) -> Sheet:
        words, keys, flows = self._words, ["hypothesis", "year", "region"], ["immigrants", "emigrants"]
        exact = expanded(self._frames["migration"]).groupby([*keys, "sex"], sort=False, as_index=False)[flows].sum()
        by_sex = self.rounded(exact, [*keys, "sex"], flows).to_frame()
        both = by_sex.groupby(keys, sort=False, as_index=False)[flows].sum().assign(sex="total")
        frame = pd.concat([both, by_sex], ignore_index=True)
        frame["net_migration"] = frame["immigrants"] - frame["emigrants"]
        rows, parts = sexes_across(self._in_order(published(self._view, frame, "indicators"), "hypothesis"), keys)
        figures = [
            Column(words(name), part[name], WHOLE, words(sex))
            for sex, part in parts.items()
            for name in (*flows, "net_migration")
        ]
        return self._sheet("migration", rows, "hypothesis", figures)

    @staticmethod
    def _in_order(frame: pd.DataFrame, variant: str, *within: str) -> pd.DataFrame:
        """Years last; every other label in the order that it first appears."""
        ranks = [pd.factorize(frame[axis])[0] for axis in (variant, "region", *within)]
        return frame.iloc[np.lexsort([frame["year"], *reversed(ranks)])]

    def _sheet(self, key: str, rows: pd.DataFrame, variant: str, figures: list[Column]) -> Sheet:
        view, words = self._view, self._words
        label = view.indicator if variant == "indicator" else partial(words.term, variant)
        labels = [Column(words(variant), rows[variant].map({name: label(name) for name in rows[variant].unique()}))]
        labels += region_columns(view, rows["region"])
        labels += [Column(words("sex"), rows["sex"].map(words))] if "sex" in rows else []
        labels.append(Column(words("year"), rows["year"], "key"))
        labels += mark_column(view, rows["region"].map(projection_marks(view, rows["region"].unique())))
        blocks = blocks_of(rows, [axis for axis in (variant, "region", "sex") if axis in rows])
        return Sheet(key, rows["region"], labels, figures, blocks, paged=True)


def _age_labels(first_ages: list[int]) -> list[str]:
    closed = itertools.pairwise(first_ages)
    return [*(str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in closed), f"{first_ages[-1]}+"]
