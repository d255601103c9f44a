"""The charts of a projection, as data. The report draws them as SVG, and .plot() with Matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pyrlt.methods.analysis.terms import QUANTILES
from pyrlt.methods.indicators import INDICATORS, OBSERVED, indicators_of
from pyrlt.output.ages import expectancies_in
from pyrlt.output.cube import Cube, cube
from pyrlt.output.view import ResultView, of_scenarios

PALE = "#a0a8b2"  # of the observed years, which only lead up to the subject
# Told apart with any common colour blindness.
BLUE, ORANGE, TEAL, GREY, NAVY = "#2f6db3", "#cf6a1d", "#1f8a78", "#7d8793", "#1f3a5f"
OTHERS = ("#8a4fa3", "#a38a00", "#c2477a", "#3aa6d0", "#6b4a2b")
COLOURS = {"male": BLUE, "female": ORANGE, "total": NAVY, "central": NAVY, "no-migration": GREY, OBSERVED: PALE}
COLOURS |= {"low": ORANGE, "pessimistic": ORANGE, "high": TEAL, "optimistic": TEAL}
DECIMALS = {name: entry.decimals for name, entry in INDICATORS.items()}
LEADING = ("population", "tfr", "e0", "net_migration")  # the outcome, and the three components behind it
BANDS = {95: "#dde7f3", 80: "#b7cce6"}  # by level; the wider is drawn first
LIMITS = tuple(QUANTILES)
Style = Literal["line", "dash", "dots", "cloud", "bars", "band"]  # a cloud is thousands of faint dots


@dataclass(frozen=True)
class Line:
    label: str  # empty: not in the legend
    x: Sequence[float]
    y: np.ndarray
    colour: str
    style: Style = "line"
    upper: np.ndarray | None = None  # of a band, whose lower edge is y


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    lines: list[Line]
    log: bool = False


class ProjectionCharts:
    def __init__(self, view: ResultView) -> None:
        self._view, self._words, frames = view, view.words, view.frames
        self.variant = "scenario" if "indicators" in frames else "hypothesis"
        keys = ["region", self.variant, "year"]
        self.people = self._rates = self._past = None
        self._groups = view.settings.projection.age_groups if "indicators" in frames else {}
        if "fertility" in frames:
            self._rates = cube(frames["fertility"], ["region", "hypothesis", "year", "age"], ["rate"])
        if "indicators" in frames:
            others = [name for name, entry in indicators_of("population").items() if entry.charted]
            quantities = list(dict.fromkeys([*LEADING, *others, *self._groups]))
            self.paths = cube(of_scenarios(frames["indicators"], view.record["base_year"]), keys, quantities)
            self._past = cube(view.observed, ["region", "year"], quantities)
            self.people = cube(frames["population"], [*keys, "sex", "age"], ["population"])
        elif "life_expectancy" in frames:
            by_sex = cube(
                frames["life_expectancy"], [*keys, "sex"], expectancies_in(view.all_frames["life_expectancy"])
            )
            paths = {f"{e} {sex}": by_sex.at(e, sex=sex) for e in by_sex.values for sex in by_sex.labels["sex"]}
            self.paths = Cube({key: by_sex.labels[key] for key in keys}, paths)
        elif self._rates:
            self.paths = Cube({key: self._rates.labels[key] for key in keys}, {"tfr": self._rates.at("rate").sum(-1)})
        else:
            flows = ["immigrants", "emigrants"]
            totals = frames["migration"].groupby(keys, sort=False, as_index=False, observed=True)[flows].sum()
            self.paths = cube(totals, keys, flows)
            self.paths.values["net_migration"] = self.paths.at("immigrants") - self.paths.at("emigrants")
        self.regions: list[str] = self.paths.labels["region"]
        self.variants: list[str] = self.paths.labels[self.variant]
        self.years: list[int] = (self.people or self.paths).labels["year"]
        preferred = ("population", "e0 total", "net_migration", *self.paths.values)
        self.main = next(quantity for quantity in preferred if quantity in self.paths.values)
        self._limits = None
        if (intervals := frames.get("intervals")) is not None:
            if self.people:
                drawn = intervals[intervals["sex"] == "total"].rename(columns={"indicator": "quantity"})
            else:
                drawn = intervals.assign(quantity=intervals["indicator"] + " " + intervals["sex"])
            self._limits = cube(drawn, ["region", "quantity", "year"], LIMITS)

    def title(self, quantity: str) -> str:
        if quantity in self._groups:
            return self._view.indicator(quantity)
        name, *sex = quantity.split()
        return ", ".join([self._words(name), *(self._words(each).lower() for each in sex)])

    def outcome_title(self, quantity: str) -> str:
        return self._words("thousands", what=self.title(quantity)) if quantity == "population" else self.title(quantity)

    def outcomes(self, quantity: str, region: str) -> list[str]:
        """Returns the last year of each variant, as text."""
        return self._texts(quantity, self.paths.at(quantity, region=region)[:, -1])

    def figures(self, quantity: str, region: str) -> list[list[str]]:
        """Returns the text of each variant in each of `years`. Only the population has one in the base year."""
        paths = self._from_base(self.paths.at(quantity, region=region))
        if quantity == "population" and self.people:
            paths[:, 0] = self.people.at(quantity, region=region, year=self.years[0]).sum(axis=(1, 2))
        return [self._texts(quantity, path) for path in paths]

    def observed(self, quantity: str, region: str) -> dict[int, float]:
        """Returns the figure of each year from the first that has one to the base, or nothing."""
        if not self._past or region not in self._past.labels["region"]:
            return {}
        values = dict(zip(self._past.labels["year"], self._past.at(quantity, region=region).tolist(), strict=True))
        first = next((year for year, value in values.items() if np.isfinite(value)), None)
        return {} if first is None else {year: values.get(year, np.nan) for year in range(first, self.years[0] + 1)}

    def observed_figures(self, quantity: str, region: str) -> list[str]:
        """Returns those figures as text."""
        return self._texts(quantity, np.array([*self.observed(quantity, region).values()]))

    def limits(self, quantity: str, region: str) -> list[list[str]]:
        """Returns the text of each of LIMITS in each of `years`, or nothing for a quantity with no simulated paths."""
        limits = self._limits_of(quantity, region)
        return [self._texts(quantity, self._from_base(path)) for path in limits.values()]

    def _from_base(self, values: np.ndarray) -> np.ndarray:
        return np.insert(values, 0, np.nan, axis=-1) if self.people else values

    def _limits_of(self, quantity: str, region: str) -> dict[str, np.ndarray]:
        limits = self._limits
        if not limits or region not in limits.labels["region"] or quantity not in limits.labels["quantity"]:
            return {}
        return {name: limits.at(name, region=region, quantity=quantity) for name in LIMITS}

    def _fan(self, quantity: str, region: str) -> list[Line]:
        words, years, limits = self._words, self.paths.labels["year"], self._limits_of(quantity, region)
        labels = {level: words("interval", level=words.percent(level / 100)) for level in BANDS if limits}
        return [
            Line(label, years, limits[f"lower_{level}"], BANDS[level], "band", limits[f"upper_{level}"])
            for level, label in labels.items()
        ]

    def _texts(self, quantity: str, values: np.ndarray) -> list[str]:
        if quantity == "population":  # to the person, it could differ by one from the workbook's controlled rounding
            return [self._words.number(value / 1000, 1) for value in values.tolist()]
        decimals = 0 if quantity in self._groups else DECIMALS.get(quantity.split()[0], 0)
        return [self._words.number(value, decimals) for value in values.tolist()]

    def colour(self, variant: str, among: Sequence[str] = ()) -> str:
        unnamed = [name for name in among or self.variants if name not in COLOURS]
        return OTHERS[unnamed.index(variant) % len(OTHERS)] if variant in unnamed else COLOURS[variant]

    def over_time(self, region: str) -> list[Chart]:
        charts = []
        for quantity in self.paths.values:
            years, paths = self.paths.labels["year"], self.paths.at(quantity, region=region)
            past = self.observed(quantity, region)
            if quantity == "population" and self.people:
                years, paths = self.years, self.people.at(quantity, region=region).sum(axis=(2, 3))
            elif np.isfinite(start := past.get(self.years[0], np.nan)):  # the scenarios set out from the base year
                years, paths = self.years, np.insert(paths, 0, start, axis=-1)
            lines = [
                Line(self._words.term(self.variant, name), years, path, self.colour(name), self._style(name))
                for name, path in zip(self.variants, paths, strict=True)
            ]
            if past:
                label = self._words.term("scenario", OBSERVED)
                lines.append(Line(label, list(past), np.array([*past.values()]), COLOURS[OBSERVED]))
            charts.append(Chart(self.title(quantity), self._words("year"), self._fan(quantity, region) + lines))
        return charts

    def _style(self, variant: str) -> Literal["line", "dash"]:
        """Returns the style of a line: dashes where it may lie on a scenario that shares its hypothesis."""
        return "line" if variant in ("low", "central", "high") or self.variant == "hypothesis" else "dash"

    def fertility(self, region: str) -> list[Chart]:
        """Returns the chart of fertility by age, or no chart for a region that is only a sum of others."""
        rates, words = self._rates, self._words
        if not rates or region not in rates.labels["region"]:
            return []
        hypotheses, ages, years = (rates.labels[axis] for axis in ("hypothesis", "age", "year"))

        def curve(hypothesis: str, year: int, colour: str, style: Literal["line", "dash"]) -> Line:
            y = 1000 * rates.at("rate", region=region, hypothesis=hypothesis, year=year)
            return Line(f"{words.term('hypothesis', hypothesis)} {year}", ages, y, colour, style)

        lines = [curve(central(hypotheses), years[0], GREY, "dash")] if len(years) > 1 else []
        lines += [curve(name, years[-1], self.colour(name, hypotheses), "line") for name in hypotheses]
        return [Chart(words("fertility_rates"), words("age"), lines)]


def central(variants: Sequence[str]) -> str:
    return "central" if "central" in variants else variants[0]
