"""What --explain found, for life tables or for a projection: in sentences, and as a whole settings file."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
import tomlkit

from pyrlt.errors import listed
from pyrlt.settings import Settings

FILE = "explain.toml"
PURPOSE = "This file is for the next validation, and not for production. A pass writes production.toml for that."


class StageResult(NamedTuple):
    """How one stage compares, in the figures that show it."""

    name: str
    figures: int
    differ_before: int
    differ_after: int
    error: float  # the mean relative difference that is left, beyond the rounding


class Convention(NamedTuple):
    """Some settings that are told together. `does` continues "The old program ...", as in "rounds q to 5 decimals"."""

    keys: tuple[str, ...]  # dotted, or a whole section
    does: Callable[[Settings], str]


@dataclass(frozen=True)
class Explanation:
    """An error is the mean relative difference beyond the file's rounding."""

    changes: dict[str, Any]  # the settings that differ from the run's, by section
    error_before: float
    error_after: float
    differ_before: int  # figures out of tolerance
    differ_after: int
    settings: dict[str, Any] = field(default_factory=dict)  # a whole settings file, with those changes
    stages: tuple[StageResult, ...] = ()
    differences: tuple[str, ...] = ()  # the changes in sentences, from `differences`
    effect: str = ""  # from `effect_on`
    remarks: tuple[str, ...] = ()  # what else the figures show, such as a cause that is no setting
    passes: bool = False  # whether the comparison passes with these settings, which also needs it to be complete
    command: str = ""  # the next validation. No file holds it, since it depends on where they are written
    failures: tuple[str, ...] = ()  # what fails the validation that was explained

    @property
    def lines(self) -> list[str]:
        """What was found, in sentences."""
        if not self.differ_before and not self.changes:
            if not self.failures:
                return ["The figures agree already, so there is nothing to explain."]
            return [f"The figures that show the method agree, but the validation fails: {'; '.join(self.failures)}."]
        if not self.changes or (self.differ_after >= self.differ_before > 0 and self.error_after >= self.error_before):
            outcome = "No settings were found that explain the difference."
        elif self.differ_after:
            outcome = (
                f"These settings come closest, but {self.differ_after:,} figures still differ, where "
                f"{self.differ_before:,} did. Their mean error goes from {_percent(self.error_before)} to "
                f"{_percent(self.error_after)}."
            )
        else:
            outcome = "With these settings, all the figures agree"
            outcome += f"; {self.differ_before:,} differed before." if self.differ_before else "."
        return list(filter(None, [*self.differences, self.effect, outcome, *self._of_stages(), *self.remarks]))

    def _of_stages(self) -> list[str]:
        agreeing = [stage.name for stage in self.stages if stage.figures and not stage.differ_after]
        lines = [f"The stages that agree: {listed(agreeing, len(agreeing))}."] * bool(agreeing and self.differ_after)
        return lines + [
            f"At the stage '{stage.name}', {stage.differ_after:,} of {stage.figures:,} figures differ, and the mean "
            f"error is {_percent(stage.error)}."
            for stage in self.stages
            if stage.differ_after and self.differ_after
        ]

    @property
    def toml(self) -> str:
        """The findings as comments, above the whole settings file."""
        comments = (f"# {part}" for line in (*self.lines, PURPOSE) for part in line.splitlines())
        return "\n".join([*comments, tomlkit.dumps(self.settings).rstrip()]).rstrip()


def _percent(error: float) -> str:
    return f"{100 * error:.3g}%"


def differences(
    conventions: Iterable[Convention],
    changes: Mapping[str, Any],
    found: Settings,
    present: Settings,
    default: Settings,
    unsure: Collection[str] = (),
) -> tuple[str, ...]:
    """Tells each change from the run's `present` settings. One that no convention tells is given by its key.

    A convention with a key among `unsure` is told as probable.
    """
    left = {f"{section}.{key}": value for section, values in changes.items() for key, value in values.items()}
    lines = []
    for keys, does in conventions:
        told = [key for key in left if key in keys or key.partition(".")[0] in keys]
        if told and does(found) != does(present):
            ours = "pyrlt's default" if does(present) == does(default) else "this run"
            probably = "probably " * any(key in unsure for key in keys)
            lines.append(f"The old program {probably}{does(found)}, where {ours} {does(present)}.")
            left = {key: value for key, value in left.items() if key not in told}
    return (*lines, *(f"Its figures {_asked_for(key, value)}." for key, value in left.items()))


def _asked_for(key: str, value: Any) -> str:
    if value is None:
        return f"need {key} to be unset"
    if isinstance(value, Mapping):
        return f"need other values of {key}, which {FILE} lists"
    return f"need {key} = {tomlkit.item(value).as_string()}"


def effect_on(name: str, figures: pd.DataFrame, decimals: int, are_theirs: bool = True) -> str:
    """Tells the headline figure of the first series, and of the one with the largest gap.

    `figures` has the columns series, old and new, which is the run's own. Where the file lacks the headline, `old` is
    that of the settings found, and `are_theirs` is false.
    """
    figures = figures.dropna(subset=["old", "new"]).assign(gap=lambda rows: (rows["old"] - rows["new"]).abs())
    if figures.empty:
        return ""
    first, widest = figures.iloc[0], figures.iloc[figures["gap"].to_numpy().argmax()]
    theirs = "in the old program" if are_theirs else "with these settings"
    shown = f",.{decimals}f"
    start = f"For {first['series']}, {name} is {first['old']:{shown}} {theirs} and {first['new']:{shown}} in this run"
    gap = f"{widest['gap']:{shown}}" if round(widest["gap"], decimals) else f"less than {10**-decimals:{shown}}"
    if len(figures) == 1:
        return f"{start}: a gap of {gap}."
    return f"{start}. The largest gap in {len(figures):,} series is {gap}, for {widest['series']}."
