"""The names of tables, columns and labels in English, Portuguese and Spanish, each as `plain` spells it."""

import re
import unicodedata

_ACCENTS_AND_INVISIBLE = re.compile("[\u0300-\u036f\u200b-\u200f\ufeff]")
_DASHES = re.compile("[\u2010-\u2015\u2212]")
_UNIT = re.compile(r"\((n\.? ?[o\u00ba\u00b0]?\.?|numero|number|anos|years|pessoas|personas|persons)\)")


def plain(text: str) -> str:
    """Lower case, with no accents, one kind of dash and single spaces."""
    if not text.isascii():
        # Not the compatibility form, which would make a digit of a footnote's superscript.
        text = _DASHES.sub("-", _ACCENTS_AND_INVISIBLE.sub("", unicodedata.normalize("NFD", text)))
    return " ".join(text.lower().split())


def heading(text: str) -> str:
    """The name of a column, file or sheet as plain words, less a unit that changes nothing."""
    return " ".join(re.sub(r"[-_.:]", " ", _UNIT.sub("", plain(text))).split())


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split(", "))


_DEATHS = _words("deaths, obitos, mortes, defunciones, muertes, fallecidos, fallecimientos")
_POPULATION = _words("population, populacao, populacao residente, poblacion, poblacion residente, habitantes, pop")
_BIRTHS = _words("births, live births, nascimentos, nados vivos, nascidos vivos, nacimientos, nacidos vivos")
_EXPOSURE = _words("exposure, exposures, person years, exposicao, exposicion")
_IMMIGRATION = _words("immigration, immigrants, imigracao, imigrantes, inmigracion, inmigraciones, inmigrantes")
_EMIGRATION = _words("emigration, emigrants, emigracao, emigrantes, emigracion, emigraciones")

TABLES = {
    "regions": _words("regions, regioes, regiones"),
    "deaths": _DEATHS,
    "population": _POPULATION,
    "births": _BIRTHS,
    "exposure": _EXPOSURE,
    "births_by_age": _words("births by age, nascimentos por idade, nados vivos por idade, nacimientos por edad"),
    "immigration": _IMMIGRATION,
    "emigration": _EMIGRATION,
}
COUNTS = TABLES | {"births_by_age": _BIRTHS}
ANY_COUNT = _words("count, value, number, n, valor, numero, contagem, cantidad")

CODE = _words("code, region code, codigo, codigo da regiao, codigo de region, codigo de la region")
REGION = _words("region, regiao, geo, nuts, local de residencia, municipio, concelho, distrito, provincia, territorio")
_YEAR = _words("year, ano, anio, time, period, periodo, periodo de referencia")
# Of two columns that could be meant, the one in the earlier set is.
COLUMNS = {
    "region": (CODE, REGION),
    "sex": (_words("sex, gender, sexo, genero"),),
    "year": (_YEAR,),
    "date": (_words("date, reference date, data, data de referencia, fecha, fecha de referencia"), _YEAR),
    "age": (
        _words("age, idade, edad, edad simple, age of mother, mother's age, idade da mae, edad de la madre"),
        _words("age group, grupo etario, grupo etario da mae, escalao etario, faixa etaria, grupo de edad"),
    ),
    "age_reached": (_words("age reached, idade atingida, edad alcanzada"),),
    "cohort": (
        _words(
            "cohort, year of birth, birth year, coorte, geracao, ano de nascimento, cohorte, generacion, "
            "ano de nacimiento"
        ),
    ),
    "name": (_words("name, region name, nome, designacao, nombre"), REGION),
    "level": (_words("level, nivel"),),
    "parent": (_words("parent, pai, regiao mae, regiao superior, padre, region superior, superior"),),
}
HEADINGS = frozenset().union(*COUNTS.values(), ANY_COUNT, *(each for sets in COLUMNS.values() for each in sets))

TOTAL = _words(
    "total, totals, grand total, total geral, total general, sum, soma, suma, all, todos, todas, all ages, "
    "todas as idades, todas las edades, total de idades, total edades"
)
SEXES = {
    "male": _words("male, males, man, men, homem, homens, masculino, hombre, hombres, varon, varones, h, v"),
    "female": _words("female, females, woman, women, mulher, mulheres, feminino, mujer, mujeres, femenino, f, w"),
    "total": _words("total, all, todos, both, both sexes, ambos, ambos os sexos, ambos sexos, t, hm, mf"),
}
UNKNOWN = _words(
    "unknown, unknown age, not stated, ignorado, ignorada, idade ignorada, desconhecido, desconhecida, "
    "idade desconhecida, desconocido, desconocida, edad desconocida, no consta"
)
# Marks for a figure that is not available. A dash is not among them: it stands for zero as often.
NOT_AVAILABLE = _words(":, .., ..., \u2026, x, na, n/a, #n/a, nan, null, nd, n.d., n/d")

_MONTHS = (
    "january janeiro enero",
    "february fevereiro febrero",
    "march marco marzo",
    "april abril",
    "may maio mayo",
    "june junho junio",
    "july julho julio",
    "august agosto",
    "september sept setembro septiembre",
    "october outubro octubre",
    "november novembro noviembre",
    "december dezembro diciembre",
)
MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
