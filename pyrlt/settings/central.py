"""The conventions of tables from central rates."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from pyrlt.settings.section import Section

A0_RULES = ("andreev-kingkade", "coale-demeny", "lexis", "conversion")


def _a0(value: Any) -> Any:
    if value not in A0_RULES and not (isinstance(value, float) and 0 < value < 1):
        raise ValueError(f"a(0) is a number between 0 and 1, or one of {', '.join(A0_RULES)}")
    return value


def _ages(value: Any) -> Any:
    if value in ("single", "groups", "data"):
        return value
    firsts = list(value) if isinstance(value, list | tuple) and all(type(age) is int for age in value) else []
    if len(firsts) < 2 or firsts != sorted(set(firsts)) or firsts[0] != 0 or firsts[-1] > 130:
        raise ValueError(
            "give single, groups or data, or the groups' first ages, rising from 0 to at most 130, such as "
            "[0, 1, 5, 15, 25, 45, 65, 85]"
        )
    return tuple(firsts)


class Central(Section):
    person_years: Literal["auto", "exposure", "mid-year", "1-january"] = Field(
        "auto", description="exposure, mid-year or 1-january. auto: the first of these that the data have."
    )
    ages: Annotated[Literal["single", "groups", "data"] | tuple[int, ...], BeforeValidator(_ages)] = Field(
        "single",
        description="single; groups for 0, 1-4, 5-9 and so on; data for the data's own age groups; or a list of the "
        "groups' first ages.",
    )
    conversion: Literal["linear", "exponential"] = Field("linear", description="From m to q: linear or exponential.")
    a0: Annotated[float | str, BeforeValidator(_a0)] = Field(
        "andreev-kingkade", description=f"a(0): a number, or {', '.join(A0_RULES)}."
    )
    q0: Literal["rate", "births"] = Field("rate", description="q(0) from the rate, or as deaths over births.")
    unknown_age: Literal["spread", "leave-out"] = Field(
        "spread", description="Deaths of unknown age: spread over the known ages, or leave-out."
    )
