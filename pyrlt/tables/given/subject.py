"""The headings by which the guesser knows a life table."""

from pyrlt.languages import words
from pyrlt.reading.labels import quantity_in, quantity_named
from pyrlt.reading.recipe import Recipe
from pyrlt.reading.subject import Headings, Subject
from pyrlt.settings.given import QUANTITIES

_ENDS = {end: {f"{end[0]}ci", f"{end[0]}cl", end, f"{end} ci", f"{end} cl", f"{end}cl"} for end in ("lower", "upper")}


def _find_figures(headings: Headings, recipe: Recipe) -> dict[str, list[int]]:
    """Returns the columns of each quantity that the recipe does not name, or else a column of values."""
    headings = {at: [*map(recipe.label, texts)] for at, texts in headings.items()}
    found = {at: own[-1] for at, texts in headings.items() if (own := [*filter(None, map(quantity_in, texts))])}
    # Beside a plain qx, 'Smoothed (qx)' is another thing, and beside lx, Ix is no misprint.
    plain = [at for at, (text, *more) in headings.items() if more or (quantity_named(text) and text.lower() != "ix")]
    found = {at: name for at, name in found.items() if at in plain or name not in map(found.get, plain)}
    columns = list(headings)
    for at, *pair in zip(columns, columns[1:], columns[2:], strict=False):
        # Only straight after a life expectancy are such as lci and uci surely its limits.
        name, ends = found.get(at), dict(zip(_ENDS, pair, strict=True))
        is_pair = all(_ENDS[end] & set(map(words.heading, headings[each])) for end, each in ends.items())
        if is_pair and name in ("ex", "e0", "e65") and f"{name}_lower" not in map(found.get, plain):
            found |= {each: f"{name}_{end}" for end, each in ends.items()}
    roles = {role: [at for at in sorted(found) if found[at] == role] for role in found.values()}
    if not roles and not set(recipe.columns) & {"value", *QUANTITIES} and recipe.figures is None:
        values = [at for at, texts in headings.items() if words.heading(texts[-1]) in words.ANY_COUNT - {"n"}]
        return {"value": values[:1]} if values else {}
    return {role: own for role, own in roles.items() if role not in recipe.columns}


LIFE_TABLE = Subject(
    {
        "region": [{"region"}, *words.COLUMNS["region"], words.headings("territory")],
        "sex": [{"sex"}, *words.COLUMNS["sex"], {"sex grp", "sex group"}],
        "period": [{"period"}, *words.COLUMNS["year"]],
        "age": [{"age"}, *words.COLUMNS["age"], {"x", "(x)", "age x", "age grp"}],
        "indicator": [words.headings("measure")],
    },
    ("value", *QUANTITIES, "LX", "deaths", "person_years"),
    _find_figures,
    is_published=True,
)
