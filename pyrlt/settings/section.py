"""The base of every group of settings."""

from collections.abc import Container, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from pyrlt.errors import suggest


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


S = TypeVar("S", bound=Section)


def with_values(settings: S, section: str, **values: Any) -> S:
    """Returns the settings with other values in one section. They are not checked."""
    return settings.model_copy(update={section: getattr(settings, section).model_copy(update=values)})


def as_list(value: Any) -> Any:
    """Lets one value stand for a list of one."""
    return [value] if isinstance(value, str | int | float) else value


def lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


def _code(value: Any) -> Any:
    return str(value) if isinstance(value, int) else value


RegionCodes = Annotated[list[Annotated[str, BeforeValidator(_code)]], BeforeValidator(as_list)]


def merged(base: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables are merged key by key; anything else is replaced."""
    result = dict(base)
    for key, value in over.items():
        below = result.get(str(key))
        if isinstance(value, BaseModel):
            value = value.model_dump(exclude_unset=True)
        if isinstance(value, Mapping):
            value = merged(below if isinstance(below, Mapping) else {}, value)
        result[str(key)] = value
    return result


def one_of(known: Any, what: str, earlier: Container[str] = ()) -> AfterValidator:
    """Returns a validator that accepts only the names in a table, and those that it had `earlier`."""

    def check(name: str) -> str:
        if name not in known and name not in earlier:
            raise ValueError(f"that is not {what}.{suggest(name, known)} Use one of {', '.join(known)}")
        return name

    return AfterValidator(check)
