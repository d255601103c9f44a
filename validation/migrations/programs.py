"""What is compared for each program, beside its settings file: its output, and what a settings file may not say."""

from pathlib import Path
from typing import Any, NamedTuple

import pyrlt

FOLDER = Path(__file__).parent


class Output(NamedTuple):
    """The files of one run of a program."""

    files: tuple[str, ...]
    ignore: tuple[str, ...] = ()
    ages: str | None = None
    to: int | None = None  # the last year, if it is a projection
    years: str | None = None
    settings: dict[str, Any] | None = None  # where the program was run again in another way
    inputs: dict[str, str] | None = None  # the settings that name a file in its folder


PROGRAMS = {
    "yucatan": [Output(("lt_yuc.csv",))],
    #
    "ohid": [Output(("le.csv",), ignore=("pops_used", "dths_used"))],
    #
    "birmingham": [
        Output(
            ("le.csv",),
            ignore=(
                *("surv_frac", "int_width", "sample_var", "weighted_var", "lived_beyond_var", "obs_live_exp_var"),
                *("Spop_w", "Spop_gh_w", "Spop", "Spop_gh", "AF", "DE", "good_health_perc", "good_heath_in_int"),
                *("healthy_years_beyond", "HLE", "HLE_LowerCI", "HLE_UpperCI"),
            ),
        )
    ],
    #
    "zurich": [Output(("le_mult.csv",), ignore=("pop", "pop_end", "B", "qx1", "px_", "mult", "multlag", "lxp1"))],
    #
    "us-states": [Output(("Texas.csv",))],
    #
    "leuven-hp": [Output(("hp.csv",), ages="0-99")],
    #
    "whittaker": [Output(("wh.csv",), ages="20-84")],
    #
    "stmomo-lc": [
        Output(("forecast.csv",), to=2049, ages="60-99"),
        Output(
            ("lc_params.csv", "lc_kt.csv"),
            to=2049,
            settings={"mortality.ages": [60, 100], "mortality.sexes": "together"},
        ),
    ],
    #
    "stmomo-cbd": [
        Output(("forecast.csv",), to=2049, ages="60-99", settings={"mortality.exposure": "central"}),
        Output(("logit_initial.csv",), to=2049, ages="60-99"),
        Output(("log.csv",), to=2049, ages="60-99", settings={"mortality.link": "log"}),
    ],
    #
    "lifecontingencies": [
        Output(("forecast.csv",), ignore=("qlin",), to=2044, ages="0-99"),
        Output(
            ("forecast.csv",),
            ignore=("qx",),
            to=2044,
            ages="0-99",
            settings={"mortality.conversion": "linear", "given.columns": {"qx": "qlin"}},
        ),
        Output(("annuities.csv",), to=2035, years="2015,2025,2035"),
    ],
    #
    "demcore": [
        Output(("legacy_population.csv",), to=2035, inputs={"migration.file": "migration_proportions.csv"}),
        Output(
            ("closed.csv",),
            to=2035,
            settings={"given.population_date": "31 December", "scenarios.central.migration": "none"},
        ),
    ],
}


def validated(legacy: Path, name: str, output: Output, **options: Any) -> pyrlt.Validation:
    """Validates one output of a program, whose folder is in `legacy`. `options` win over the program's own."""
    folder = legacy / name
    inputs = {key: str(folder / file) for key, file in (output.inputs or {}).items()}
    own: dict[str, Any] = {"config": FOLDER / f"{name}.toml", "settings": inputs | (output.settings or {})}
    against = [folder / file for file in output.files]
    own |= {"to": output.to, "ignore": output.ignore, "ages": output.ages, "years": output.years}
    return pyrlt.validate(folder / "data", against=against, **own | options)
