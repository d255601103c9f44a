"""The settings of TOPALS, intervals and provisional figures."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pyrlt.settings.section import Section


def _rising(knots: list[int]) -> list[int]:
    if not 2 <= len(knots) <= 30 or knots[0] < 0 or knots[-1] > 99 or any(a >= b for a, b in pairwise(knots)):
        raise ValueError("give 2 to 30 rising ages from 0 to 99")
    return knots


class Topals(Section):
    knots: Annotated[list[int], AfterValidator(_rising)] = Field(
        [0, 1, 10, 20, 40, 70, 99], description="Ages at which the spline may bend."
    )
    penalty: float = Field(5, ge=0.01, le=1e6, description="The higher, the nearer to the standard's shape.")


class Intervals(Section):
    enabled: bool = Field(True, description="Give e0 and e65 confidence limits.")
    level: float = Field(0.95, ge=0.5, lt=1, description="Their confidence level.")
    method: Literal["delta", "chiang"] = Field("delta", description="delta, or chiang for limits at every age.")
    open_group: bool = Field(True, description="Chiang's limits include the variance of the open group.")
    open_variance: Literal["poisson", "binomial"] = Field(
        "poisson", description="The variance of that group's rate: m / P if poisson, and m (1 - m) / P if binomial."
    )
    z: float | None = Field(None, gt=0, le=6, description="Chiang's normal quantile, such as 1.96. Unset: exact.")


class Provisional(Section):
    share: float | None = Field(
        None, ge=0.25, le=1, description="Share of the last year's deaths registered so far. Unset: all, and final."
    )
    year: int | None = Field(None, description="That year. Unset: the last in the deaths.")
    missing: Literal["evenly", "year-end"] | None = Field(
        None, description="Deaths are missing evenly, or from the year-end. Unset: evenly, if the data agree."
    )

    @model_validator(mode="after")
    def _share_is_given(self) -> Self:
        if self.share is None and (self.year is not None or self.missing is not None):
            raise ValueError("give provisional.share too, such as 0.9")
        return self
