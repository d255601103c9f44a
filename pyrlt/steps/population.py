"""The cohort-component projection, from assumptions that the user gives."""

from numbers import Integral
from typing import NamedTuple, Unpack

import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP
from pyrlt.errors import InputError
from pyrlt.options import StepOptions
from pyrlt.projection.cohorts import (
    CONTROLS,
    Cohorts,
    components_of_change,
    from_the_base,
    project_cohorts,
)
from pyrlt.projection.diagnostics import note_cuts
from pyrlt.projection.given.migration import to_100
from pyrlt.projection.last_age import Oldest, survival_to_last_age, with_open_group
from pyrlt.projection.scope import BOTH_SEXES, LONGEST_HORIZON
from pyrlt.reading.frames import Frame
from pyrlt.steps.assumptions import (
    fertility_rates,
    in_years,
    migrants,
    read_assumed,
    refuse_open_group,
    to_last_age,
    yearly_boys,
    years_lived,
)
from pyrlt.steps.frames import By, Keyed, keyed, require_rows
from pyrlt.steps.running import step

READS = (
    *("projection.boys", "projection.last_age", "projection.open_group", "mortality.age", "crude.default_a0"),
    *("fertility.age", "fertility.mothers", "migration.timing", "migration.infants_at_risk", "migration.unit"),
    "migration.boys_from_girls",
)


class ProjectedPopulation(NamedTuple):
    """The frames that `project_population` gives."""

    population: pd.DataFrame
    components: pd.DataFrame


def project_population(
    population: Frame,
    mortality: Frame,
    fertility: Frame,
    migration: Frame | None = None,
    *,
    base_year: int,
    to: int,
    boys: Frame | None = None,
    by: By = None,
    **options: Unpack[StepOptions],
) -> ProjectedPopulation:
    """Projects a population by sex and single age with the cohort-component method, as `pyrlt.project` does.

    Each year, the cohort that reaches age x has the survival ratio S = L(x) / L(x-1). With N as its net migrants,

        deaths = (start + N/2) (1 - S)        end = start + N - deaths

    Births are the fertility rates times the mean of the women at both ends of the year, and are the start of the
    newborn cohort. The settings choose other conventions, and docs/projection-methods.md has the details.

    An assumption with a column `year` must start by the first projected year. It is interpolated between its years and
    held after the last, and one without that column is held constant. An assumption may have fewer key columns than
    the population, and is then shared by the series that it does not tell apart.

    Parameters
    ----------
    population : data frame
        `sex`, `age` and `population` on 31 December of the base year, for men and women, by single age up to 100+.
        The results add older ages to 100+.
    mortality : data frame
        `sex`, `age` and `qx`, from age 0 to a last age of 100 or more, where qx is 1. The tables that `life_table`
        gives will do. The years lived come from `ax`, or else from `Lx` and `lx`. With neither, ax is a half, and the
        setting `crude.default_a0` at age 0. With `mortality.age = "reached"`, qx is a cohort's, and the only figure.
    fertility : data frame
        `age` and `rate`, the births per woman at each age from 15 to 49. Any from 10 to 59 may be given too.
    migration : data frame, optional
        `sex`, `age`, and either `net_migration` or any of `immigrants` and `emigrants`. They are people a year, by
        the age reached in the year. An age with no row has none, with a warning. Where a column `as_rates` is true,
        the emigrants are those who would leave the base population, and they follow the size of their cohort.
        A column `proportion` has net migrants per person, and so do the others with `migration.unit = "proportions"`.
    base_year : int
        The year at whose end the population was counted.
    to : int
        The last year to project.
    boys : data frame, optional
        `year` and `boys`, their share of the births, in place of `projection.boys`.
    by : str or list of str, optional
        The key columns of the population. Each combination is projected on its own, with no moves between them and
        no scaling to a total. By default the keys are all the further columns that hold labels.
    **options
        The options of every step, such as `engine` and `settings`. It reads `projection.boys`, `last_age` and
        `open_group`; `mortality.age`; `fertility.age` and `mothers`; and `migration.timing`, `infants_at_risk`,
        `boys_from_girls` and `unit`.

    Returns
    -------
    population : pandas.DataFrame
        The keys, `sex`, `year`, `age` and `population`, at the end of each year from the base year on.
    components : pandas.DataFrame
        The keys, `sex` and `year`, with `start`, `births`, `deaths`, `immigrants`, `emigrants` and `end`.

    Raises
    ------
    InputError
        If an argument lacks a row or has an impossible figure.
    MismatchError
        If R and Python disagree.

    Examples
    --------
    There are 1,000 people of each sex and age, 1% die each year until the table ends at 110, and women have 1.4
    children between the ages of 15 and 49.

    >>> import pandas as pd
    >>> from pyrlt import steps
    >>> sexes = pd.DataFrame({"sex": ["male", "female"]})
    >>> people = sexes.merge(pd.DataFrame({"age": range(101), "population": 1000}), how="cross")
    >>> mortality = sexes.merge(pd.DataFrame({"age": range(111), "qx": [0.01] * 110 + [1]}), how="cross")
    >>> fertility = pd.DataFrame({"age": range(15, 50), "rate": 0.04})
    >>> result = steps.project_population(people, mortality, fertility, base_year=2024, to=2026, engine="python")
    >>> result.components.groupby("year")[["start", "births", "deaths", "end"]].sum().round()
             start  births  deaths       end
    year
    2025  202000.0  1393.0  2353.0  201040.0
    2026  201040.0  1379.0  2475.0  199944.0

    The 35,000 women of those ages would have 1,400 children, but some die during the year, so 1,393 are born. More
    people die than are born and nobody migrates, so the population falls by about half a per cent a year.
    """
    years = _years(base_year, to)
    base = keyed("population", population, ["population"], along=("sex", "age"), by=by)
    people, by = _base(base, base_year), None if by is None else [key for key in base.keys if key != "year"]
    tables = read_assumed("mortality", mortality, base, years, by, ["qx"], ["ax", "lx", "Lx"])
    rates = read_assumed("fertility", fertility, base, years, by, ["rate"], ["fixed"])
    with step(options, READS, job="projection") as context:
        lived, open_age = years_lived(context, tables, years)
        assumed = {"fertility": in_years(context, fertility_rates(rates), years)}
        if migration is None:
            assumed |= dict.fromkeys(("immigrants", "emigrants"), xr.zeros_like(people))
        else:
            columns = ["immigrants", "emigrants", "net_migration", "proportion", "as_rates"]
            assumed |= migrants(
                context, read_assumed("migration", migration, base, years, by, [], columns), people, years
            )
        if (last_age := context.settings.projection.last_age) > TOP:
            oldest = Oldest(to_last_age(context, base.figures["population"], lived, last_age), {})
            people, assumed = oldest.extend(Cohorts(people, assumed), hypothesis="")
        assumed |= survival_to_last_age(context, lived, open_age)
        assumed |= {} if boys is None else {"yearly_boys": yearly_boys(context, boys, years)}

        # Each series is a projection of its own, in which it is the only region.
        assumed = {name: values.reset_coords(drop=True) for name, values in assumed.items()}
        if "year" not in assumed["fertility"].dims:
            assumed["fertility"] = assumed["fertility"].expand_dims(year=years)
        alone = people.reset_coords(drop=True).expand_dims("region")
        found = project_cohorts(context.run, context.settings, base=alone, **assumed)
        found = {name: values.squeeze("region") for name, values in found.items()}
        note_cuts(context.note_log, found["cut"].rename(series="region"))
        stocks = with_open_group(from_the_base(people, found["population"]))
        events = {name: found[name].sum("age") for name in ("births", *CONTROLS)}
        components = components_of_change(
            context.run, assumed.get("yearly_boys", context.settings.projection.boys), stocks, events
        )
        return ProjectedPopulation(*map(context.gives, (base.frame(population=stocks), base.frame(**components))))


def _years(base_year: int, to: int) -> list[int]:
    for name, year in {"base_year": base_year, "to": to}.items():
        if not isinstance(year, Integral):
            raise InputError(f"{name} is {year!r}, which is not a year. Give a whole number, such as 2024.")
    if not base_year < to <= base_year + LONGEST_HORIZON:
        raise InputError(f"to is {to}. Give a year from {base_year + 1} to {base_year + LONGEST_HORIZON}.")
    return list(range(base_year + 1, to + 1))


def _base(base: Keyed, year: int) -> xr.DataArray:
    if "year" in base.keys and (pd.to_numeric(base.keys["year"], errors="coerce") != year).any():
        raise InputError(
            f"population has rows whose year is not the base_year, {year}. "
            f"Keep those of 31 December {year}, and drop the column if it names that day otherwise."
        )
    refuse_open_group(base, TOP)
    people = to_100(base.figures["population"].reindex(sex=list(BOTH_SEXES)))
    require_rows(base.name, people)
    return people
