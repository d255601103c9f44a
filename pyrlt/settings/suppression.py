"""The rules by which a series is withheld."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from pyrlt.settings.section import Section


def _false_is_unset(value: Any) -> Any:
    """TOML has no empty value, so `false` turns off the rule of a settings file."""
    if value is True:
        raise ValueError("give a number, or false for no such rule")
    return None if value is False else value


Count = Annotated[float | None, BeforeValidator(_false_is_unset)]


class Suppression(Section):
    person_years: Count = Field(
        None, ge=0, description="[Withhold](publishing.md#suppression) a series with at most so many. Unset: none."
    )
    deaths: Count = Field(None, ge=0, description="Withhold a series with at most so many deaths. Unset: none.")
    empty_age_group: bool = Field(False, description="Withhold a series with no people in some age group.")
    more_deaths_than_people: bool = Field(
        False, description="Withhold a series with more deaths than person-years in some age group."
    )
    no_deaths_in_last_group: bool = Field(False, description="Withhold a series with no deaths in its last age group.")

    @property
    def rules(self) -> dict[str, float | bool]:
        """The rules that are on. A limit of 0 is one."""
        return {name: value for name, value in self if value is not None and value is not False}
