"""The cohort-component projection, from assumptions that the user gives."""

from collections.abc import Sequence
from numbers import Integral
from typing import NamedTuple, Unpack

import pandas as pd
import xarray as xr

from pyrlt.context import Context
from pyrlt.data.ages import TOP
from pyrlt.errors import InputError, suggest
from pyrlt.labelled import Labelled
from pyrlt.languages import Message
from pyrlt.methods.fertility.terms import MOTHER_AGES
from pyrlt.options import StepOptions
from pyrlt.projection.cohorts import CONTROLS, by_age_reached, components_of_change, from_the_base, project_cohorts
from pyrlt.projection.diagnostics import note_cuts
from pyrlt.projection.given.mortality import LOWEST_OMEGA
from pyrlt.projection.last_age import ONE_OPEN_GROUP
from pyrlt.projection.mothers import USUAL_AGES
from pyrlt.projection.scope import AGES, BOTH_SEXES, LONGEST_HORIZON
from pyrlt.reading.frames import Frame, as_frame
from pyrlt.reading.table import column_name
from pyrlt.steps.frames import By, Keyed, keyed, require_rows
from pyrlt.steps.running import step

READS = ("projection.boys", "fertility.age", "crude.default_a0")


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
    by: By = None,
    **options: Unpack[StepOptions],
) -> ProjectedPopulation:
    """Projects a population by sex and single age with the cohort-component method, as `pyrlt.project` does.

    Each year, the cohort that reaches age x has the survival ratio S = L(x) / L(x-1). With N as its net migrants,

        deaths = (start + N/2) (1 - S)        end = start + N - deaths

    Births are the fertility rates times the mean of the women at both ends of the year, and are the start of the
    newborn cohort. docs/projection-methods.md has the details.

    An assumption with a column `year` needs every projected year, and one without it is held constant. An assumption
    may have fewer key columns than the population, and is then shared by the series that it does not tell apart.

    Parameters
    ----------
    population : data frame
        `sex`, `age` and `population` on 31 December of the base year, for men and women, by single age up to 100+.
        Older ages are added to 100+.
    mortality : data frame
        `sex`, `age` and `qx`, from age 0 to a last age of 100 or more, where qx is 1. The tables that `life_table`
        gives will do. The years lived come from `ax`, or else from `Lx` and `lx`. With neither, ax is a half, and the
        setting `crude.default_a0` at age 0.
    fertility : data frame
        `age` and `rate`, the births per woman at each age from 15 to 49. The ages 14 and 50 may be given too.
    migration : data frame, optional
        `sex`, `age`, and either `net_migration` or any of `immigrants` and `emigrants`. They are people a year, by
        the age reached in the year. An age with no row has none, with a warning. Where a column `as_rates` is true,
        the emigrants are those who would leave the base population, and they follow the size of their cohort.
    base_year : int
        The year at whose end the population was counted.
    to : int
        The last year to project.
    by : str or list of str, optional
        The key columns of the population. Each combination is projected on its own, with no moves between them and
        no scaling to a total. By default the keys are all the further columns that hold labels.
    **options
        `engine`, `preset`, `r_dir` and `settings`, as in every step. It reads `projection.boys`, the share of boys at
        birth, and `fertility.age`, which says whether the mothers' ages are "completed" or "reached" in the year.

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
    tables = _assumed("mortality", mortality, base, years, by, ["qx"], ["ax", "lx", "Lx"])
    rates = _assumed("fertility", fertility, base, years, by, ["rate"], ["fixed"])
    with step(options, READS, job="projection") as context:
        assumed = {"fertility": _fertility(rates), "survival": _survival(context, tables)}
        if migration is None:
            assumed |= dict.fromkeys(("immigrants", "emigrants"), xr.zeros_like(people))
        else:
            columns = ["immigrants", "emigrants", "net_migration", "as_rates"]
            assumed |= _migrants(context, _assumed("migration", migration, base, years, by, [], columns), people)

        # Each series is a projection of its own, in which it is the only region.
        assumed = {name: values.reset_coords(drop=True) for name, values in assumed.items()}
        if "year" not in assumed["fertility"].dims:
            assumed["fertility"] = assumed["fertility"].expand_dims(year=years)
        alone = people.reset_coords(drop=True).expand_dims("region")
        found = project_cohorts(context.run, context.settings, base=alone, **assumed)
        found = {name: values.squeeze("region") for name, values in found.items()}
        note_cuts(context.note_log, found["cut"].rename(series="region"))
        stocks = from_the_base(people, found["population"])
        events = {name: found[name].sum("age") for name in ("births", *CONTROLS)}
        components = components_of_change(context.run, context.settings.projection.boys, stocks, events)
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
    _refuse_open_group(base, TOP)
    people = _to_100(base.figures["population"].reindex(sex=list(BOTH_SEXES)))
    require_rows(base.name, people)
    return people


def _assumed(
    name: str, given: Frame, base: Keyed, years: list[int], by: By, required: Sequence[str], optional: Sequence[str]
) -> xr.Dataset:
    """Reads an assumption for each series of the base, by year if it has that column."""
    frame, of_mothers = as_frame(name, given), name == "fertility"
    columns = {column_name(str(column)) for column in frame}
    along = [*([] if of_mothers else ["sex"]), *({"year"} & columns), "age"]
    keys = None if by is None else [key for key in by if key in frame or key in columns]
    if name == "migration":  # whose columns are all optional, so a misnamed one would count as nobody
        known = {*along, *optional, *map(column_name, map(str, base.keys))}
        if unknown := [str(key) for key in frame.select_dtypes("number") if column_name(str(key)) not in known]:
            raise InputError(
                f"migration has numbers in the column '{unknown[0]}', which is not read."
                f"{suggest(unknown[0], optional)} Rename or drop it."
            )
    own = keyed(name, frame, required, optional, along, keys)
    _refuse_open_group(own, MOTHER_AGES[-1] if of_mothers else TOP)
    has_years_lived = "ax" in own.figures or {"lx", "Lx"} <= set(own.figures)
    if name == "mortality" and own.open_from.notnull().any() and not has_years_lived:
        raise InputError("mortality ends with an open group, and so needs the column ax. There it is 1 / mx.")
    wanted = {"sex": list(BOTH_SEXES), "year": years}
    return base.matched(own).reindex({key: labels for key, labels in wanted.items() if key in along})


def _refuse_open_group(given: Keyed, lowest: int) -> None:
    if (given.open_from < lowest).any():
        raise InputError(
            f"{given.name} has the open group {given.open_from.min().item():.0f}+. "
            f"Spread it over single ages up to {lowest}+."
        )


def _to_100(counts: xr.DataArray) -> xr.DataArray:
    """Returns counts at the ages 0 to 100+, missing where there is no row."""
    oldest = counts.sel(age=slice(TOP, None)).sum("age", min_count=1)
    counts = counts.reindex(age=list(AGES))
    return counts.where(counts["age"] < TOP, oldest)


def _fertility(given: xr.Dataset) -> xr.DataArray:
    rates = given["rate"]
    if (rates > 1).any():
        raise InputError(f"fertility has a rate of {rates.max().item():g}. Give it per woman, and not per thousand.")
    if (rates.drop_sel(age=list(MOTHER_AGES), errors="ignore") > 0).any():
        raise InputError("fertility has births outside the ages 14 to 50. Add those rates to the ones at 14 and 50.")
    require_rows("fertility", rates.reindex(age=list(USUAL_AGES)))
    return rates.reindex(age=list(MOTHER_AGES)).fillna(0)


def _survival(context: Context, tables: xr.Dataset) -> xr.DataArray:
    tables = tables.reindex(age=range(max(int(tables["age"].max()), TOP) + 1))
    q, age = tables["qx"], tables["age"]
    omega = age.where(q == 1).min("age")
    if (omega < TOP).any():
        raise InputError(
            f"mortality has a qx of 1 at age {omega.min().item():.0f}. Extend its tables to {TOP} or more."
        )
    require_rows("mortality", q, age <= omega.fillna(age.where(q.notnull()).max("age").fillna(0)))
    if omega.isnull().any() or ((q < 1) & (age > omega)).any():
        raise InputError(
            "mortality has a table whose qx is not 1 at its last age alone. Close it, as steps.close does."
        )
    used = ["ax"] if "ax" in tables else ["lx", "Lx"] if {"lx", "Lx"} <= set(tables) else []
    for column in used:
        require_rows("mortality", tables[column], age <= omega)
    if "Lx" in used:
        if not (tables["lx"].sel(age=0) > 0).all():
            raise InputError("mortality has an lx of 0 at age 0. Give the radix there, such as 100000.")
        alive = tables["lx"].fillna(0)
        radix = alive.sel(age=0, drop=True)
        # Published tables are rounded, often to whole survivors.
        if (abs(alive * (1 - q) - alive.shift(age=-1)) > 1e-4 * radix + (radix >= 1000)).any():
            raise InputError(
                "mortality has a qx that does not give its lx, and with no ax the projection takes lx and Lx. "
                "If you changed qx, drop those two columns."
            )
        lived = tables["Lx"].fillna(0) / tables["lx"].sel(age=0, drop=True)
    else:
        ax = tables["ax"].fillna(0.5) if used else xr.where(age == 0, context.settings.crude.default_a0, 0.5)
        if ((ax > 1) & (age < omega)).any():
            raise InputError("mortality has an ax above 1 before its last age. Give it as a share of the year.")
        lived = context.run.require("life_table", q=q.fillna(1), ax=ax, radix=1)["Lx"]
    if not used and omega.min() < LOWEST_OMEGA:
        context.note_log.add("warning", Message("short-tables", file="mortality", age=int(omega.min())))
    return context.run.require("survival_ratios", Lx=lived, **ONE_OPEN_GROUP)["survival"]


def _migrants(context: Context, given: xr.Dataset, people: xr.DataArray) -> Labelled:
    columns = [name for name in ("immigrants", "emigrants", "net_migration") if name in given]
    if not columns or ("net_migration" in columns and len(columns) > 1):
        raise InputError("migration needs either net_migration, or any of immigrants and emigrants. Give one kind.")
    counts = {name: _to_100(given[name]) for name in columns}
    for values in counts.values():
        require_rows("migration", values.max("age"))
    if absent := max(int(values.isnull().sum()) for values in counts.values()):
        context.note_log.add("completion", Message("absent-ages.assumptions", file="migration"), cells=absent)
    net = counts.pop("net_migration", xr.zeros_like(people))
    flows = {"immigrants": net.clip(min=0), "emigrants": (-net).clip(min=0)} | counts
    flows = {name: values.fillna(0) for name, values in flows.items()}
    if "as_rates" in given:
        marks = given["as_rates"].stack(row=[name for name in given.dims if name != "series"])
        if (marks.min("row") != marks.max("row")).any():
            raise InputError("migration has an as_rates that varies within a series. Make it the same in all its rows.")
        flows["leavers_base"] = by_age_reached(people).where(marks.max("row") > 0)
    return flows
