"""What a file counts, in which unit, and on which day. Where it does not say, the user must."""

import re

import numpy as np

from pyrlt.data.counts import LAYOUTS
from pyrlt.importing import labels
from pyrlt.importing.cube import Cube
from pyrlt.importing.dimensions import shown
from pyrlt.importing.figures import Log
from pyrlt.importing.labels import plain
from pyrlt.importing.options import Options

# A subject must match whole: "deaths from cancer" and "foreign population" are parts.
_SUBJECTS = {
    "deaths": r"(number of )?deaths|obitos( de residentes em portugal)?|defunciones|d[oø]d[ae]",
    "population": r"(resident )?population|populacao( residente)?|poblacion( residente)?|folkmangd(en)?|befolkning(en)?",
    "births": r"(live )?births|nados.vivos|nascimentos|nacimientos|(levande )?fodda",
    "exposure": r"exposure|person.years|(mean|average) population|populacao media( anual)?( residente)?",
    "immigration": r"immigration|immigrants|imigrantes permanentes|inmigraciones",
    "emigration": r"emigration|emigrants|emigrantes permanentes|emigraciones",
}
_AFTER_SUBJECT = re.compile(
    r"(,? (by|por|segundo|efter) | ?\(n\.?o\)|,? (estimativas )?((on|at|a|em|den|pr) )?(1(st|\.)? |31 |january 1)).*"
)
_RATE = re.compile(
    r"\b(rates?|ratio|taxas?|tasas?|percent\w*|por ?cent\w*|permil\w*|proportion|proporc\w+|share|index|indice"
    r"|probabili\w+|quocientes?|expectancy|esperan[cz]a|pc|rt|(per|por) (thousand|mil|1[0 .,]*0))\b|[%‰]"
)
_MULTIPLE = re.compile(r"\b(thousands?|ths|millions?|mio|milhar(es)?|milhoes|miles|millones|tusental|1[ .,]?000s?)\b")
_MID_YEAR = re.compile(r"mid.?year|\b(average|mean|media|july|julho|julio|june|junho|junio|meio do ano)\b")


def describe_values(cube: Cube, roles: dict[str, str]) -> str:
    """Takes the measure, unit and frequency out of the dimensions. Returns the measure's name."""
    measure = ""
    for role in ("measure", "unit", "freq"):
        if not (dimension := roles.pop(role, None)):
            continue
        codes = cube.codes(dimension)
        if len(codes) > 1:
            heading = cube.heading(dimension)
            cube.refuse(f"'{heading}' has {shown(cube, dimension)}. Choose one with --select '{heading}=VALUE'.")
        label = cube.label(dimension, codes[0])
        if role == "freq" and not plain(label).startswith("a"):
            cube.refuse(f"its frequency is '{label}'. Export annual figures.")
        if role == "unit":
            cube.unit = f"{cube.unit} {label.replace('_', ' ')}".strip()
        if role == "measure":
            measure = label
            cube.unit = f"{cube.unit} {cube.names.get(unit_key(dimension), {}).get(codes[0], '')}".strip()
        cube.drop(dimension)
    return measure


def unit_key(dimension: str) -> str:
    """Where `Cube.names` keeps the unit of each measure."""
    return f"unit of {dimension}"


def subject(text: str) -> str:
    words = _AFTER_SUBJECT.sub("", plain(text)).strip(" .")
    return next((table for table, names in _SUBJECTS.items() if re.fullmatch(names, words)), "")


def choose_table(cube: Cube, measure: str, by_age: bool, options: Options) -> str:
    own = cube.table or subject(measure or cube.title)
    if not cube.table and measure and cube.title and subject(cube.title) != own:
        own = ""  # the title may narrow what the measure counts
    if own == "births" and by_age and options.table != "births":
        own = "births_by_age"
    if options.table and own and options.table != own and (own, options.table) != ("population", "exposure"):
        cube.refuse(f"it holds {own}, but --table says {options.table}. Import it by itself, without --table.")
    if not (table := options.table or own):
        about = f"'{cube.title or measure}' is not plainly" if cube.title or measure else "it does not say that it is"
        cube.refuse(f"{about} one of pyrlt's tables. If it is, give --table: {', '.join(LAYOUTS)}.")
    return table


def scale_values(cube: Cube, measure: str, table: str | None, options: Options, log: Log) -> None:
    if options.scale is not None:
        cube.values = np.round(cube.values * options.scale, 6) if options.scale != 1 else cube.values
        if options.scale != 1:
            log.read(f"{cube.file}: every value was multiplied by {options.scale:g}.")
        return
    for text in (cube.unit, measure, cube.title):
        if _RATE.search(plain(text)):
            cube.refuse(
                f"'{text}' speaks of rates or shares, and pyrlt needs counts. Export the counts; or, if these are "
                "counts, give --scale 1."
            )
        if _MULTIPLE.search(plain(text)):
            cube.refuse(f"'{text}' says that the unit is not one person. Give it, as in --scale 1000.")
    counts = cube.values[cube.values > 0]
    if not cube.estimated and table != "exposure" and (counts % 1 > 0).sum() > len(counts) / 2:
        cube.refuse(
            f"most values have decimals, such as {counts[counts % 1 > 0][0]:g}, so they may be rates or thousands. "
            "Give --scale 1 if they are counts, or --scale 1000 if they are thousands."
        )


def day_stated(cube: Cube, measure: str) -> str:
    return cube.reference_date or labels.day_named(f"{cube.title} {measure}")


def reference_date(cube: Cube, measure: str, options: Options) -> str:
    """The day of a population that is labelled by year alone."""
    text = f"{cube.title} {measure}".strip()
    own = day_stated(cube, measure)
    if not own and _MID_YEAR.search(plain(text)):
        cube.refuse(
            f"'{text}' is a mid-year or mean population, not that of 1 January. "
            "It can stand for person-years: give --table exposure."
        )
    if own and options.reference_date not in (None, own):
        cube.refuse(f"its populations are dated {own}, but --reference-date says otherwise. Import it without that.")
    return (
        own
        or options.reference_date
        or cube.refuse(
            "it does not say on which day of the year the population was counted. Give --reference-date 01-01 or "
            "--reference-date 12-31; for a mid-year population, --table exposure. A census on another day cannot "
            "be used."
        )
    )
