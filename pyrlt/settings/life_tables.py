"""The settings of life tables."""

import re
from numbers import Integral, Real
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StringConstraints, model_validator

from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.settings.outputs import TableOutputs
from pyrlt.settings.section import RegionCodes, Section, as_list, lower_case, one_of

Sex = Literal["male", "female", "total"]


def pair_as_text(given: Any) -> Any:
    """Lets a tuple of two years, such as (2016, 2018), stand for a period. A list of years stays several periods."""
    is_pair = isinstance(given, tuple) and len(given) == 2 and all(isinstance(year, Integral) for year in given)
    return f"{given[0]}-{given[1]}" if is_pair else given


def period_text(given: object) -> str:
    """Spells a period as the output does: 2016-2018, or 2018 for one year."""
    match = re.fullmatch(r"([0-9]{4})(?:\s*[-\N{EN DASH}]\s*([0-9]{4}))?", str(pair_as_text(given)).strip())
    if not match or match[1] > (match[2] or match[1]):
        raise ValueError("a period is its first and last year, such as 2016-2018, or one year")
    return match[1] if match[2] in (None, match[1]) else f"{match[1]}-{match[2]}"


def _order(order: tuple[int, int]) -> tuple[int, int]:
    if not (0 <= order[0] <= 4 and 2 <= order[1] <= 7):
        raise ValueError("an LGM order is [r, s] with r from 0 to 4 and s from 2 to 7")
    return order


PeriodText = Annotated[str, BeforeValidator(lambda given: given if given == "all" else period_text(given))]
ColumnName = Annotated[str, StringConstraints(strip_whitespace=True, to_lower=True, min_length=1)]
Method = Annotated[str, BeforeValidator(lower_case), one_of(GRADUATIONS, "a method")]
Order = Annotated[tuple[int, int], AfterValidator(_order)]


class Tables(Section):
    periods: Annotated[list[PeriodText], BeforeValidator(as_list), BeforeValidator(pair_as_text)] = Field(
        [], description='Such as "2016-2018", "2018" or "all". Empty: the latest that all the chosen regions cover.'
    )
    period_years: int = Field(3, ge=1, le=50, description='Length of the latest period, and of those of "all".')
    period_count: int = Field(1, ge=1, le=500, description="With no period named, how many to take, from the latest.")
    period_step: int = Field(1, ge=1, le=50, description="The years from the start of one of those to the next.")
    regions: RegionCodes = Field([], description="Codes of the regions to publish. Empty: all.")
    sexes: Annotated[list[Annotated[Sex, BeforeValidator(lower_case)]], BeforeValidator(as_list)] = Field(
        [], description="Of male, female and total. Empty: all that the data have."
    )
    by: Annotated[list[ColumnName], BeforeValidator(as_list), AfterValidator(lambda names: [*dict.fromkeys(names)])] = (
        Field(
            [],
            description='Further columns of the input, such as "education". Each of their groups gets its own tables.',
        )
    )
    method: Method | None = Field(None, description=f"One method for every level: {', '.join(GRADUATIONS)}.")
    radix: float = Field(100_000, ge=1e-3, le=1e12, description="l(0).")
    basis: Literal["cohorts", "central", "auto"] = Field(
        "cohorts", description="cohorts, central for central rates, or auto: cohorts where they can be followed."
    )
    q_decimals: int | None = Field(None, ge=3, le=8, description="Round q to so many decimals. Unset: do not round.")
    l_decimals: int | None = Field(None, ge=0, le=8, description="Round each l before the next is found from it.")
    outputs: TableOutputs = Field([], description='The tables to write, such as ["life_expectancy"]. Empty: all.')


class Methods(Section):
    levels: dict[Annotated[int, Field(ge=0)], Method] = Field(
        {}, description="Method by level, laid over the preset's. A deeper level takes the last one given."
    )
    regions: dict[str, Method] = Field({}, description="Method by region code; wins over all else.")


class Crude(Section):
    min_infant_deaths: float = Field(10, ge=1, description="With fewer infant deaths, a(0) is the parent's.")
    default_a0: float = Field(0.38, gt=0, lt=1, description="That a(0) for a region with no parent.")


class Lgm(Section):
    criterion: Literal["bic", "aic", "tests"] = Field("bic", description="How a model is chosen: bic, aic or tests.")
    basis: Literal["chebyshev", "legendre"] = Field("chebyshev", description="chebyshev or legendre.")
    order: Order | None = Field(None, description="[r, s] pinned for every region.")
    orders: dict[str, Order | dict[Sex, Order]] = Field(
        {}, description="Pinned by region, such as PT15 = [2, 6], or PT15 = { male = [2, 6] }."
    )

    def pinned(self, regions: tuple[str, ...], sex: str) -> tuple[int, int] | None:
        for region in regions:
            order = self.orders.get(region)
            if isinstance(order, dict):
                order = next((value for key, value in order.items() if key == sex), None)
            if order is not None:
                return order
        return self.order


class Brass(Section):
    variant: Literal["logit-lx", "logit-qx"] = Field("logit-lx", description="logit-lx or logit-qx.")
    age_terms: int = Field(0, ge=0, le=2, description="For logit-qx: 1 adds age as a covariate, 2 also its square.")
    last_age: int = Field(84, ge=20, le=99, description="Oldest age whose deaths enter the fit.")
    min_deaths: float = Field(20, ge=0, description="With fewer deaths in the fit, the standard is scaled instead.")

    @model_validator(mode="after")
    def _covariates_need_logit_qx(self) -> Self:
        if self.age_terms and self.variant != "logit-qx":
            raise ValueError('age_terms needs variant = "logit-qx"')
        return self


def _penalty(given: Any) -> Any:
    """Says what a penalty may be in one message, where a union would give one for each of its members."""
    if lower_case(given) == "reml":
        return "reml"
    if isinstance(given, bool) or not isinstance(given, Real) or not 1e-8 <= float(given) <= 1e14:
        raise ValueError('give lambda as a number from 1e-8 to 1e14, or "reml" to have it chosen')
    return given


class Whittaker(Section):
    fit: Literal["poisson", "least-squares"] = Field("poisson", description="poisson, or least-squares on log m.")
    weights: Literal["deaths", "exposure", "exposure-shares", "equal"] = Field(
        "deaths", description="deaths, exposure, exposure-shares (exposures that add up to 1) or equal."
    )
    order: int = Field(2, ge=1, le=4, description="Order of the differences that are penalised.")
    penalty: Annotated[float | Literal["reml"], BeforeValidator(_penalty)] = Field(
        "reml", description="Lambda: the higher, the smoother. reml chooses it for each table."
    )
    ages: tuple[int, int] = Field((1, 99), description="First and last age graduated. The others stay crude.")

    @model_validator(mode="before")
    @classmethod
    def _lambda_is_the_penalty(cls, given: Any) -> Any:
        if isinstance(given, dict) and "lambda" in given:
            raise ValueError("lambda is called penalty here. Write whittaker.penalty")
        return given

    @model_validator(mode="after")
    def _ages_can_be_smoothed(self) -> Self:
        first, last = self.ages
        if first < 1 or last > 99 or last - first <= self.order:
            raise ValueError(
                f"ages must lie within [1, 99] and span at least {self.order + 2} ages, such as [20, 84]. "
                "Age 0 would bend the curve, and from 100 on the closure decides"
            )
        return self


class HeligmanPollard(Section):
    latest_hump: int = Field(
        100, ge=20, le=100, description="Upper bound of F, the age of the hump. Lower it to keep an accident hump."
    )
