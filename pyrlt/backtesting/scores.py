"""The errors of a back-test, by horizon, by age and by region."""

import numpy as np
import pandas as pd

from pyrlt.backtesting.figures import LIMITS
from pyrlt.engines.runner import Runner

MEASURES = ["cases", "mean_error", "mean_abs_error", "relative_error"]
ENDS = [end for ends in LIMITS.values() for end in ends]


def score_frames(run: Runner, cases: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Returns each file's frame. `cases` has a row for each figure that a model projected and that was observed."""
    whole = cases[cases["age"] == ""]
    level = ["model", "indicator", "level"]
    structure = cases[cases["indicator"] == "age_structure"]
    keys = ["model", "base_year", "indicator", "region", "sex", "year", "horizon"]
    _, errors = _scores(run, "figures", whole, ["model", "indicator", "base_year"])
    # Hamilton-Perry has only every fifth year, and the summary must set like beside like.
    rival = cases.query("model == 'hamilton-perry'")["horizon"].unique()
    shared = ~cases["indicator"].isin(["population", "age_structure"]) | cases["horizon"].isin(rival) | (not len(rival))
    return {
        "summary": _scores(run, "summary", cases[shared], level)[0],
        "by_horizon": _scores(run, "horizon", cases, [*level, "horizon"])[0],
        "by_age": _scores(run, "age", cases[shared & (cases["age"] != "")], [*level, "sex", "age"])[0],
        "by_region": _scores(run, "region", structure, ["model", "region", "base_year", "horizon"])[0],
        "figures": whole[[*keys, "observed", "projected"]]
        .assign(error=errors)
        .join(whole[ENDS])
        .reset_index(drop=True),
    }


def _scores(run: Runner, name: str, cases: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, np.ndarray]:
    """Returns the measures of each group of cases, and each case's error."""
    held = [f"held_{kind}" for kind in LIMITS]
    if cases.empty:
        return pd.DataFrame(columns=[*keys, *MEASURES, *held]), np.empty(0)
    groups = cases.groupby(keys, sort=False)
    at = groups.ngroup().to_numpy(), groups.cumcount().to_numpy()
    columns = ["observed", "projected", *ENDS]
    values = np.full((groups.ngroups, len(columns), at[1].max() + 1), np.nan)
    values[at[0], :, at[1]] = cases[columns].to_numpy(float)
    scored = cases[keys].drop_duplicates().reset_index(drop=True)
    labels = [" ".join(map(str, (name, *row))) for row in scored.itertuples(index=False)]
    given = {"observed": values[:, 0], "projected": values[:, 1], "lower": values[:, 2::2], "upper": values[:, 3::2]}
    found = run.require_by_position("backtest_errors", (labels,), None, **given)  # type: ignore[arg-type]
    measures = {measure: found[measure] for measure in MEASURES} | dict(zip(held, found["held"].T, strict=True))
    return scored.assign(**measures).astype({"cases": int}), found["error"][at]
