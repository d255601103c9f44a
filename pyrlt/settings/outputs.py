"""The tables that a run can be asked to write."""

from collections.abc import Collection
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator

from pyrlt.errors import suggest

ALWAYS = ("crosscheck", "withheld_notes")  # the evidence and the notes of a run, which no choice leaves out
LIFE_TABLES = ("life_tables", "life_expectancy", "abridged", "graduation", "coefficients", "refused", "past_omega")
# By the part of a projection that makes them.
PROJECTED = {
    "population": ("population", "components", "indicators", "first_year", "moves"),
    "mortality": (
        *("life_expectancy", "mortality", "cohort_tables", "annuities", "intervals", "backtest", "backtest_summary"),
        *("lee_carter", "convergent", "mortality_fit", "mortality_residuals", "mortality_parameters"),
        "regional_mortality",
    ),
    "fertility": ("fertility", "fertility_fits", "fertility_base", "fertility_var"),
    "migration": ("migration",),
}


def _names(given: Any) -> Any:
    """Takes names in a list or between commas, in any case, and with or without the ending of their files."""
    texts = [given] if isinstance(given, str) else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        return given
    names = (name.strip().lower() for text in texts for name in text.split(","))
    return list(dict.fromkeys(name.removesuffix(".csv").removesuffix(".parquet") for name in names if name))


def _among(known: Collection[str]) -> AfterValidator:
    def check(names: list[str]) -> list[str]:
        for name in (name for name in names if name not in (*known, *ALWAYS)):
            if name.startswith("report") or name.endswith("xlsx"):
                raise ValueError(f"'{name}' is not a table. Leave it out: publish.report and publish.xlsx choose those")
            raise ValueError(f"'{name}' is not one of the tables.{suggest(name, known)} Use {', '.join(known)}")
        return names

    return AfterValidator(check)


TableOutputs = Annotated[list[str], BeforeValidator(_names), _among(LIFE_TABLES)]
ProjectionOutputs = Annotated[
    list[str], BeforeValidator(_names), _among([name for names in PROJECTED.values() for name in names])
]


def is_written(table: str, outputs: Collection[str]) -> bool:
    """Tells whether a choice of outputs has a table. An empty choice has them all."""
    return not outputs or table in (*outputs, *ALWAYS)
