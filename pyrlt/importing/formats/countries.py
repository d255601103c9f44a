"""Keeps one code for a country that the Human Mortality and Fertility Databases name differently."""

import re
import shlex
from collections.abc import Collection, Sequence

from pyrlt.data.layouts import MOTHERS, RATES
from pyrlt.errors import InputError, listed
from pyrlt.importing.figures import Log
from pyrlt.importing.formats.hmd import File
from pyrlt.importing.stored import Stored
from pyrlt.languages.words import plain
from pyrlt.reading.recipe import Recipe

_IDLE_WORDS = {"the", "and", "of", "total", "national", "population"}
_OTHER_NAMES = {
    "usa": "united states",
    "united states america": "united states",
    "uk": "united kingdom",
    "czech republic": "czechia",
    "slovak republic": "slovakia",
    "russian federation": "russia",
    "south korea": "republic korea",
}


def with_one_name(files: Sequence[File], stored: Stored, recipe: Recipe, log: Log) -> list[File]:
    """Gives a country the name that the user labelled, else the folder's code, else the mortality database's name."""
    labels = {name: ours for file in files for name in _countries_in(file) if (ours := recipe.renamed(name, "region"))}
    countries = {region.name: code for code, region in stored.regions.items() if not region.level}
    codes = countries | {code: code for code in stored.regions} | labels
    names = [file.country for file in sorted(files, key=lambda file: file.table in MOTHERS) if file.table]
    preferred = [(name, name) for name in names if name in labels]
    preferred += [*countries.items(), *((code, code) for code in countries.values()), *zip(names, names, strict=True)]
    chosen = {_population(spelling): name for spelling, name in reversed(preferred)}
    renamed = {name: chosen[_population(name)] for name in names if name and name not in codes}
    files = [file._replace(country=renamed.get(file.country, file.country)) for file in files]
    files = [file for file in files if not _stray_rates(file, files, codes, log)]
    held = {(name, file.table) for file in files if file.table for name in _countries_in(file)}
    if held and not labels.keys() & {name for name, _ in held}:
        _refuse_halves({(codes.get(name, name), table) for name, table in held}, stored)
    return files


def _population(name: str) -> frozenset[str]:
    """Returns the words that tell a population from others, which include Civilian, East and Maori."""
    text = " ".join(word for word in re.findall(r"\w+", plain(name).replace(".", "")) if word not in _IDLE_WORDS)
    return frozenset(_OTHER_NAMES.get(text, text).split())


def _countries_in(file: File) -> set[str]:
    return set(file.rows["Code"]) if "Code" in file.rows else {file.country} - {""}


def _stray_rates(file: File, files: Sequence[File], codes: Collection[str], log: Log) -> bool:
    """Tells whether rates, which a download may hold beside its counts, are of no country known. If so, it warns."""
    counted = {name for other in files if other.table not in ("", *MOTHERS) for name in _countries_in(other)}
    own = _countries_in(file)
    if is_stray := bool(file.table == RATES and counted and own and own.isdisjoint({*counted, *codes})):
        log.warn("left-out.stray-rates", file=file.name, label=shlex.quote(f"{min(own)}={min(counted)}"))
    return is_stray


def _refuse_halves(held: set[tuple[str, str]], stored: Stored) -> None:
    """Asks about a new country if it has only the mothers' ages and another all but those, or the reverse."""
    countries = {code for code, region in stored.regions.items() if not region.level}
    held = held | {(key[0], name) for name, each in stored.counts.items() for key in each.totals if key[0] in countries}
    mothers, people = ({code for code, table in held if (table in MOTHERS) == side} for side in (True, False))
    halves = sorted(mothers - people), sorted(people - mothers)
    for own, others in (halves, halves[::-1]):
        if others and (new := [code for code in own if code not in stored.regions]):
            same, apart = (shlex.quote(f"{new[0]}={code}") for code in (others[0], new[0]))
            raise InputError(
                f"{listed(halves[0])} would have only births by the mother's age, and {listed(halves[1])} would have "
                f"none. If two of these names mean one population, say so, as in --label {same}. If they are all "
                f"different, as a civilian and a total population are, give --label {apart}."
            )
