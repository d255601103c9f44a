"""Writes the two functions that a user fills in, each headed by its contract."""

import textwrap
from pathlib import Path

from pyrlt.engines.r.export import describe, write_new
from pyrlt.errors import InputError, suggest
from pyrlt.methods.catalogue import ROUTINES
from pyrlt.methods.own import IDENTITIES, OWN_METHODS, OwnMethod, in_python

KINDS = {method.kind: method for method in OWN_METHODS.values()}


def write_skeletons(what: str, r_dir: Path | None, py_dir: Path | None) -> list[Path]:
    """Writes the skeletons of a kind of own method, or of one of our routines, and returns their paths."""
    method = KINDS.get(what.lower()) or OWN_METHODS.get(what)
    if not (method or what in ROUTINES):
        raise InputError(
            f"There is no skeleton of '{what}'.{suggest(what, [*KINDS, *ROUTINES])} Name {', '.join(KINDS)}, or one "
            "of the routines that `pyrlt r-routines` writes."
        )
    if r_dir is None and py_dir is None:
        raise InputError("Say where the skeletons go, with --r-dir, --py-dir or both.")
    routine = method.routine if method else ROUTINES[what]
    name = routine.name
    arguments = list(method.arguments if method else [*(each.name for each in routine.inputs), *routine.settings])
    texts = {}
    if r_dir is not None:
        heading = _describe_own(method, "R") if method else describe(routine)
        body = f'  stop("{name}() is not written yet.")'
        texts[r_dir / f"{name}.R"] = f"{heading}{name} <- function({', '.join(arguments)}) {{\n{body}\n}}\n"
    if py_dir is not None:
        heading = _describe_own(method, "Python") if method else describe(routine, "dict")
        body = f'    raise NotImplementedError("{name}() is not ported yet. Until it is, run without this folder.")'
        texts[py_dir / f"{name}.py"] = f"{heading}\ndef {name}({', '.join(map(in_python, arguments))}):\n{body}\n"
    return write_new(texts)


def _describe_own(method: OwnMethod, language: str) -> str:
    main, *others = method.routine.outputs
    nothing, named, arrays = ("NULL", "a named list", "vectors") if language == "R" else ("None", "a dict", "arrays")
    missing = "NA" if language == "R" else "NaN or None"
    paragraphs = [
        f"{method.routine.description} A run uses it with {method.choice}. It must give the same result every time.",
        f"It gets only the arguments that it names. Figures come as {arrays}, and what is missing is {missing}.",
        *(f"  {name}: {meaning}" for name, meaning in {**method.arguments, **IDENTITIES}.items()),
        f"Any further argument is a setting of your own, which [own.{method.kind}] gives in pyrlt.toml."
        + " One named lambda, or like another word of Python's, arrives as lambda_." * (language == "Python"),
        f"It returns {main.name}, or {nothing} to refuse the series. It may return {named} of these instead:",
        *(f"  {each.name}: {each.meaning}" for each in (main, *others)),
    ]
    lines = [f"{method.routine.name}()"]
    for text in paragraphs:
        lines += [*[""] * (text[0] != " "), *textwrap.wrap(text, 116)]
    return "".join(f"# {line}".rstrip() + "\n" for line in lines) + "\n"
