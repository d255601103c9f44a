"""The settings of a user's own methods. They are values only: no settings file can name code."""

import math
import re
from typing import Annotated, Any

from pydantic import AfterValidator, Field, ValidationInfo

from pyrlt.methods.own import IDENTITIES, OWN_METHODS
from pyrlt.settings.section import Section


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _arguments(settings: dict[str, Any], about: ValidationInfo) -> dict[str, Any]:
    taken = {*OWN_METHODS[f"own_{about.field_name}"].arguments, *IDENTITIES}
    for name, value in settings.items():
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or name in taken:
            raise ValueError(f"'{name}' cannot be a setting; use letters, digits and _, and no name that pyrlt passes")
        items = value if isinstance(value, list | tuple) else [value]
        if not (all(map(_is_number, items)) or all(isinstance(item, str) for item in items)):
            raise ValueError(f"{name} must be a number, text, true or false, or a list of numbers or of texts")
    return settings


Arguments = Annotated[dict[str, Any], AfterValidator(_arguments)]


class Own(Section):
    graduation: Arguments = Field({}, description="Further arguments of your own_graduation, such as width = 5.")
    closure: Arguments = Field({}, description="Likewise for your own_closure.")
    forecast: Arguments = Field({}, description="Likewise for your own_forecast.")
