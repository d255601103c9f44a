"""The conventions of tables from central rates."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pyrlt.settings.section import Section

A0_RULES = ("andreev-kingkade", "coale-demeny", "lexis", "conversion")


def _a0(value: Any) -> Any:
    if value not in A0_RULES and not (isinstance(value, float) and 0 < value < 1):
        raise ValueError(f"a(0) is a number between 0 and 1, or one of {', '.join(A0_RULES)}")
    return value


class Central(Section):
    person_years: Literal["auto", "exposure", "mid-year", "1-january"] = Field(
        "auto", description="exposure, mid-year or 1-january. auto: the first of these that the data have."
    )
    ages: Literal["single", "groups", "data"] = Field(
        "single", description="single; groups for 0, 1-4, 5-9 and so on; or data for the data's own age groups."
    )
    conversion: Literal["linear", "exponential"] = Field("linear", description="From m to q: linear or exponential.")
    a0: Annotated[float | str, BeforeValidator(_a0)] = Field(
        "andreev-kingkade", description=f"a(0): a number, or {', '.join(A0_RULES)}."
    )
    q0: Literal["rate", "births"] = Field("rate", description="q(0) from the rate, or as deaths over births.")
    unknown_age: Literal["spread", "leave-out"] = Field(
        "spread", description="Deaths of unknown age: spread over the known ages, or leave-out."
    )
