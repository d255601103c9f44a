"""The tables under some settings, beside the old ones."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import ValidationError

from pyrlt.data.completion import Completion
from pyrlt.engines.cores import one_blas_thread
from pyrlt.engines.engine import Call, PythonEngine
from pyrlt.errors import InputError
from pyrlt.methods.arrays import Array, Arrays, Mask
from pyrlt.methods.graduation.graduate_lgm import fit_models, graduate_by_best
from pyrlt.settings import Settings
from pyrlt.settings.section import merged, with_values
from pyrlt.tables.pipeline import bare_tables
from pyrlt.tables.stages import Batch, rows_of
from pyrlt.validating.explain.figures import AT, Key, Old, excess, laid_out, mean_by_series

Change = Mapping[str, Any]  # settings by section. A closure replaces the present one whole


class Remembering(PythonEngine):
    """Remembers each series' LGM fits, which take the time. Most trials change at most the choice among them."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], Arrays] = {}

    def compute(self, call: Call) -> Arrays:
        if call.routine.name != "graduate_lgm":
            return super().compute(call)
        deaths, exposure, order = (np.ascontiguousarray(call.inputs[name]) for name in ("deaths", "exposure", "order"))
        basis, criterion = str(call.settings["basis"]), str(call.settings["criterion"])
        keys = [(basis, died.tobytes(), exposed.tobytes()) for died, exposed in zip(deaths, exposure, strict=True)]
        if not all(key in self._known for key in keys):
            with one_blas_thread:
                fitted = fit_models(deaths, exposure, basis)
            self._known |= {key: {name: each[row] for name, each in fitted.items()} for row, key in enumerate(keys)}
        models = {name: np.array([self._known[key][name] for key in keys]) for name in self._known[keys[0]]}
        return graduate_by_best(models, deaths, exposure, order, criterion)


def changed(settings: Settings, change: Change) -> Settings | None:
    """Returns the settings with a change, or None if they would not be valid."""
    present = settings.model_dump(mode="json", exclude={"closure"} & set(change))
    with suppress(ValidationError):
        return Settings.model_validate(merged(present, change))
    return None


class Trial:
    """The tables under one set of settings, for the series of `figures`."""

    def __init__(self, view: Completion, engine: PythonEngine, figures: Mapping[Key, Old], settings: Settings) -> None:
        self.view, self._engine, self._figures, self.settings = view, engine, figures, settings
        self.keys, self.old = list(figures), Old.stacked(figures.values())
        self.members: dict[int, tuple[Batch, int]] = {}  # by position in `keys`; a refused series is absent
        self.new = np.full(self.old.value.shape, np.nan)
        with suppress(InputError):  # settings that these data cannot serve are simply far off
            self._build()

    def _build(self) -> None:
        regions, sexes, periods = (sorted(set(labels)) for labels in zip(*self.keys, strict=True))
        has_limits = self.old.given[:, [AT["ex_lower"], AT["ex_upper"]]].any()
        settings = with_values(self.settings, "tables", regions=regions, sexes=sexes, periods=periods)
        settings = with_values(settings, "intervals", enabled=bool(has_limits))
        tables = bare_tables(self.view, settings, self._engine, rates=bool(self.old.given[:, AT["mx"]].any()))
        position = {key: at for at, key in enumerate(self.keys)}
        for batch in tables.finished:
            found = [
                (position[key], row)
                for row, each in enumerate(batch.series)
                for key in ((code, each.sex, str(each.period)) for code in tables.plan[each])
                if key in position and each not in tables.refused
            ]
            if not found:
                continue
            at, rows = map(list, zip(*found, strict=True))
            table = {str(name): rows_of(values)[rows] for name, values in batch.table.items() if "age" in values.dims}
            for name in ("lower", "upper"):
                if f"ex_{name}" in batch.limits:
                    table[f"ex_{name}"] = rows_of(batch.limits[f"ex_{name}"])[rows]
                elif has_limits:
                    table[f"ex_{name}"] = np.full(table["ex"].shape, np.nan)
                    table[f"ex_{name}"][:, [0, 65]] = rows_of(batch.limits[name])[rows]
            self.new[at] = laid_out(table, rows_of(batch.closed["width"])[rows], self.old.end[at])
            self.members |= {place: (batch, row) for place, row in found}

    def having(self, change: Change) -> "Trial":
        settings = changed(self.settings, change)
        return self if settings is None or settings == self.settings else self.under(settings)

    def under(self, settings: Settings) -> "Trial":
        return Trial(self.view, self._engine, self._figures, settings)

    def of(self, positions: list[int]) -> "Trial":
        """Returns the same trial on some of the series."""
        some = {self.keys[at]: self._figures[self.keys[at]] for at in positions}
        return self if len(some) == len(self.keys) else Trial(self.view, self._engine, some, self.settings)

    def in_periods(self, positions: Iterable[int], periods: list[str], settings: Settings) -> "Trial":
        """Returns a trial that takes the old figures of some series for those of each of these periods."""
        keys = [self.keys[at] for at in positions]
        moved = {(*key[:2], period): self._figures[key] for key in keys for period in periods}
        return Trial(self.view, self._engine, moved, settings)

    @property
    def bases(self) -> set[str]:
        return {batch.basis for batch, _ in self.members.values()}

    @cached_property
    def excess(self) -> Array:
        return excess(self.old, self.new)

    @cached_property
    def methods(self) -> list[str]:
        found = {at: batch.crude.indexes["series"][row].area.method for at, (batch, row) in self.members.items()}
        return [found.get(at, "") for at in range(len(self.keys))]

    @property
    def printed(self) -> Mask:
        """The cells that stand in the file."""
        return self.old.given & ~self.old.implied

    def error(self, cells: Mask) -> float:
        return float(mean_by_series(self.excess, cells).mean())
