"""The settings of the closure, which may differ by sex, region and period."""

import json
import math
from collections.abc import Collection, Iterator
from functools import lru_cache
from itertools import product
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, ValidationError, ValidationInfo, field_validator, model_validator

from pyrlt.errors import InputError, suggest
from pyrlt.methods.closure.models import CLOSURES, ClosureModel
from pyrlt.settings.life_tables import Sex
from pyrlt.settings.overrides import SCOPES, Override, checked, overrides
from pyrlt.settings.section import Section, merged, one_of

FIRST_FIT = ("fit_from", "fit_to", "cut", "search_from", "search_to", "min_deaths")  # carried into projections


def _cut(value: Any) -> Any:
    if value != "search" and not (isinstance(value, int) and 60 <= value <= 130):
        raise ValueError('the cut is an age from 60 to 130, or "search"')
    return value


class Closure(Section):
    method: Annotated[str, one_of(CLOSURES, "a closure")] = Field(
        "denuit-goderniaux", description=f"{', '.join(CLOSURES)}. Each has its own defaults for the rest."
    )
    omega: int = Field(
        110,
        ge=65,
        le=130,
        description="The age at which q is 1. ine: 115; Kannisto: 120; cut-off: 100, and it alone may be lower; the "
        "others: 110.",
    )
    fit_from: int = Field(
        75,
        ge=50,
        le=98,
        description="Youngest age fitted. ine: 70, and 73 for both sexes; Denuit-Goderniaux: 75; Kannisto and hmd: 80.",
    )
    fit_to: int = Field(99, ge=60, le=99, description="Oldest age fitted. hmd fits to omega.")
    cut: Annotated[int | Literal["search"], BeforeValidator(_cut)] = Field(
        86, description='First age replaced, or "search". ine: 85; Denuit-Goderniaux: 86; Kannisto and hmd: "search".'
    )
    search_from: int = Field(70, ge=60, le=99, description="Youngest cut age tried. Kannisto and hmd: 80.")
    search_to: int = Field(95, ge=60, le=99, description="Oldest cut age tried.")
    smooth_ages: int = Field(
        5, ge=0, le=10, description="Denuit-Goderniaux: the ages smoothed on each side of the cut, by default 5."
    )
    min_deaths: float = Field(100, ge=0, description="The search of Kannisto and hmd stops where deaths fall to this.")
    smooth_from: int = Field(80, ge=60, le=99, description="ine: the youngest age smoothed.")
    smooth_to: int = Field(89, ge=0, le=99, description="ine: the oldest age smoothed. 0 smooths none.")
    open_age: int | None = Field(
        None, ge=65, le=130, description="open: the first age of the open group. Unset: the data's last age."
    )
    sexes: dict[Sex, dict[str, Any]] = Field({}, description="Any of these keys by sex, such as male.fit_from = 72.")
    regions: dict[str, dict[str, Any]] = Field({}, description="Likewise by region code. It wins over the sex.")
    periods: dict[str, dict[str, Any]] = Field(
        {}, description="Likewise by period, which wins over both. They nest: 2016-2018.sexes.male.fit_from = 72."
    )

    @property
    def model(self) -> ClosureModel:
        return CLOSURES[self.method]

    @property
    def searches_by_r_squared(self) -> bool:
        return self.cut == "search" and self.model.searches_fit

    @property
    def arguments(self) -> dict[str, Any]:
        """The settings of this section that the closure's routine takes."""
        values = self._own | {"cut": math.nan if self.cut == "search" else self.cut, "open_age": self.open_age or 130}
        return {name: values[name] for name in self.model.routine.settings if name in values}

    @property
    def in_projections(self) -> "Closure":
        """The closure of projected tables. One that stands in for another takes the fit that the user changed."""
        if self.model.in_projections is None:
            return self
        usual = Closure(method=self.method)
        changed = {key: getattr(self, key) for key in FIRST_FIT if getattr(self, key) != getattr(usual, key)}
        try:
            return Closure(method=self.model.in_projections, **changed)
        except ValidationError as error:
            raise InputError(
                f"Projections close their tables by {self.model.in_projections}, with your "
                f"{', '.join(f'closure.{key}' for key in changed)}, but then {_problem(error)}."
            ) from None

    @property
    def entries(self) -> list[Override]:
        """Each override with the series that it is for, the weakest first."""
        return overrides(self._scopes)

    @property
    def has_own_overrides(self) -> bool:
        """Whether it differs between series by more than its method does by default."""
        return bool(self.entries) and self.entries != Closure(method=self.method).entries

    def of(self, regions: Collection[str], sex: str, period: str) -> "Closure":
        """Returns the closure of one series, with no overrides left in it."""
        try:
            return self._with(self._met(regions, sex, period), sex)
        except ValueError as error:  # two regions that are one area may have overrides that clash
            raise InputError(f"In the settings: closure: {error}.") from None

    @property
    def variants(self) -> Iterator["Closure"]:
        """Yields each closure that a series can get."""
        return iter(self.variants_with_keys)

    @property
    def variants_with_keys(self) -> dict["Closure", set[str]]:
        """Each closure that a series can get, with the keys that it takes its values from."""
        entries, found = self.entries, dict[Closure, set[str]]()
        regions, periods = (sorted({each.condition.get(scope, "") for each in entries} | {""}) for scope in SCOPES[1:])
        for code, period, sex in product(regions, periods, get_args(Sex)):
            met = self._met([code], sex, period)
            found.setdefault(self._with(met, sex), set()).update(self._laid_over(met)[1].values())
        return found

    def _met(self, regions: Collection[str], sex: str, period: str) -> list[Override]:
        return overrides(self._scopes, {"sexes": [sex], "regions": regions, "periods": [period]})

    def _with(self, met: list[Override], sex: str) -> "Closure":
        if not any(self._scopes.values()):
            return self
        try:
            return _plain(json.dumps(self._laid_over(met)[0], default=str), sex)
        except ValidationError as error:
            raise ValueError(f"for {' with '.join(each.key for each in met)}, {_problem(error)}") from None

    def _laid_over(self, met: list[Override]) -> tuple[dict[str, Any], dict[str, str]]:
        """Returns the values after these overrides, and the key that each came from."""
        values, keys = self._own, {name: name for name in self._own}
        for each in met:
            if each.changes.get("method", values["method"]) != values["method"]:
                values, keys = {}, {}
            values, keys = values | each.changes, keys | {name: f"{each.key}.{name}" for name in each.changes}
        return values, keys

    @property
    def _scopes(self) -> dict[str, Any]:
        return {scope: getattr(self, scope) for scope in SCOPES}

    @property
    def _own(self) -> dict[str, Any]:
        return {name: value for name, value in self if name not in SCOPES}

    def __hash__(self) -> int:
        return hash(tuple(self._own.values()))

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_method(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        given, model = checked(given), CLOSURES.get(str(given.get("method")))
        if model is None:
            return given
        defaults: dict[str, Any] = {**({} if model.smooths else {"smooth_ages": 0}), **model.defaults}
        total_method = given.get("sexes", {}).get("total", {}).get("method", given["method"])
        if model.total_fit_from and "fit_from" not in given and total_method == given["method"]:
            defaults["sexes"] = {"total": {"fit_from": model.total_fit_from}}
        return merged(defaults, given)

    @field_validator("omega")
    @classmethod
    def _omega_suits_the_method(cls, omega: int, given: ValidationInfo) -> int:
        if omega < 100 and (method := given.data.get("method")) and not CLOSURES[method].cuts_off:
            raise ValueError('omega is at least 100, unless closure.method = "cut-off"')
        return omega

    @model_validator(mode="after")
    def _ages_in_order(self) -> Self:
        if self.fit_from >= self.fit_to or self.search_from > self.search_to:
            raise ValueError("fit_from must be below fit_to, and search_from at most search_to")
        taken = self.model.routine.settings
        latest_cut = self.search_to if self.cut == "search" else self.cut
        if self.smooth_ages and min(latest_cut, 100) + self.smooth_ages + 2 > self.omega:
            raise ValueError("the smoothed ages run into omega; raise omega, or lower the cut or smooth_ages")
        if "smooth_to" in taken and self.smooth_to + 2 > self.omega:
            raise ValueError("the smoothed ages run into omega; raise omega, or lower smooth_to")
        if self.smooth_ages and not self.model.smooths:
            raise ValueError(f'smooth_ages needs closure.method = "denuit-goderniaux", and this is {self.method}')
        if self.cut == "search" and "search_from" not in taken:
            raise ValueError(f"the closure {self.method} does not search for its cut; give an age")
        for key, method in (("smooth_from", "ine"), ("smooth_to", "ine"), ("open_age", "open")):
            if key not in taken and getattr(self, key) != Closure.model_fields[key].default:
                raise ValueError(f'{key} needs closure.method = "{method}"')
        return self

    @model_validator(mode="after")
    def _overrides_are_closures(self) -> Self:
        if self.entries:
            list(self.variants)
        return self


@lru_cache(maxsize=4096)
def _plain(values: str, sex: str) -> Closure:
    """Returns the closure of some values in JSON. Many series share one, so it is checked only once."""
    closure = Closure.model_validate(json.loads(values))
    # Naming a method brings back its default for both sexes.
    return closure.of([], sex, "")


def _problem(error: ValidationError) -> str:
    first = error.errors()[0]
    if first["type"] == "extra_forbidden":
        key = str(first["loc"][0])
        return f"there is no setting '{key}'.{suggest(key, Closure.model_fields)} docs/settings.md lists them all"
    place = "".join(f"{part} = {first['input']!r}: " for part in first["loc"][:1])
    return place + first["msg"].removeprefix("Value error, ")
