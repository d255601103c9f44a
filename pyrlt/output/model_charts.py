"""The charts of the nation's mortality model: its parameters and its residuals."""

import pandas as pd

from pyrlt.output.charts import COLOURS, Chart, Line, Style
from pyrlt.output.view import ResultView

AXES = {"a": "age", "b": "age", "k": "year", "g": "cohort"}  # by a parameter's first letter


def model_region(view: ResultView) -> str | None:
    """Returns the region that was fitted, or None if it is withheld or the user's own mortality replaced the model."""
    frames = (view.frames[name] for name in ("mortality_fit", "convergent") if name in view.frames)
    return next((frame["region"].iloc[0] for frame in frames if len(frame)), None)


def parameter_charts(view: ResultView) -> list[Chart]:
    """Returns a chart of each parameter, with a line for each sex."""
    frames, words = view.frames, view.words
    if not model_region(view):
        return []
    if "lee_carter" in frames:
        return _lee_carter(view, frames["lee_carter"])
    if "convergent" in frames:
        frame = frames["convergent"]
        trends = _by_sex(view, frame, "age", "trend") + _by_sex(view, frame, "age", "long_run", "dash", named=False)
        return [
            Chart(words("jump_off"), words("age"), _by_sex(view, frame, "age", "log_m")),
            Chart(words("trends"), words("age"), trends),
        ]
    if "mortality_parameters" not in frames:
        return []
    return [
        Chart(words.term("parameter", str(name)), words(AXES[str(name)[0]]), _by_sex(view, rows, "index", "value"))
        for name, rows in frames["mortality_parameters"].groupby("parameter", sort=False)
    ]


def residual_charts(view: ResultView) -> list[Chart]:
    """Returns each sex's deviance residuals by age, by year and by cohort."""
    if (frame := view.frames.get("mortality_residuals")) is None or not model_region(view):
        return []
    words, cells = view.words, frame.assign(cohort=frame["year"] - frame["age"]).dropna(subset="residual")
    return [
        Chart(words(str(sex)), words(axis), _by_sex(view, rows, axis, "residual", "cloud", named=False))
        for sex, rows in cells.groupby("sex", sort=False)
        for axis in ("age", "year", "cohort")
    ]


def _lee_carter(view: ResultView, frame: pd.DataFrame) -> list[Chart]:
    def lines(parameter: str, style: Style, named: bool = False) -> list[Line]:
        return _by_sex(view, frame[frame["parameter"] == parameter], "index", "value", style, named)

    words, level = view.words, view.words.percent(view.settings.mortality.coverage)
    forecast = lines("kt_forecast", "line", True) + lines("kt_lower", "dash") + lines("kt_upper", "dash")
    return [
        Chart(
            words("ax" if view.settings.mortality.link == "log" else "parameter_ax"),
            words("age"),
            lines("ax", "line", True),
        ),
        Chart(words("bx"), words("age"), lines("bx", "dots") + lines("bx_smoothed", "line", True)),
        Chart(words("kt", level=level), words("year"), lines("kt", "dots") + forecast),
    ]


def _by_sex(
    view: ResultView, frame: pd.DataFrame, x: str, y: str, style: Style = "line", named: bool = True
) -> list[Line]:
    return [
        Line(view.words(str(sex)) if named else "", rows[x].tolist(), rows[y].to_numpy(), COLOURS[str(sex)], style)
        for sex, rows in frame.groupby("sex", sort=False)
    ]
