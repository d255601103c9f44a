"""Runs a call from R, and writes its result or its error."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.api.types import is_scalar
from pydantic import BaseModel

import pyrlt
from pyrlt.engines.r.home import leave_calling_r
from pyrlt.errors import InputError, MismatchError, PyrltError, REngineError, ScriptError
from pyrlt.flags import for_caller, in_r
from pyrlt.from_r.arguments import arguments_for
from pyrlt.notes import grouped
from pyrlt.output.rds import as_rds
from pyrlt.reading import limits
from pyrlt.reading.files.r_objects import RReader
from pyrlt.results import Result

FUNCTIONS = ("life_tables", "project", "validate")
CLASSES = {
    InputError: "pyrlt_input_error",
    MismatchError: "pyrlt_mismatch_error",
    REngineError: "pyrlt_r_engine_error",
    ScriptError: "pyrlt_script_error",
}


def answer(call: Path, reply: Path) -> None:
    """Reads R's list of its package's version, a function's name and its arguments, and writes the reply."""
    leave_calling_r()
    with in_r():
        try:
            result = _run(call)
            notes = (note._replace(message=for_caller(note.message)) for note in result._public_notes)
            warnings = [{"message": text, "kind": kind} for level, kind, text in grouped(notes) if level == "warning"]
            content = {"result": _plain(result), "title": repr(result), "warnings": warnings}
        except PyrltError as error:
            classes = [name for kind, name in CLASSES.items() if isinstance(error, kind)]
            content = {"error": str(error), "class": classes, "evidence": _plain(getattr(error, "evidence", None))}
        reply.write_bytes(as_rds(content))


def _run(call: Path) -> Result:
    limits.check("The list of data frames", call.stat().st_size, limits.RDS_BYTES, "bytes")
    try:
        version, name, arguments = RReader("The call", call.read_bytes(), None).read().value
    except ValueError:
        raise InputError(
            "An argument or a data frame cannot be read. Convert its text to UTF-8 with iconv()."
        ) from None
    if version.value[0] != pyrlt.__version__ or name.value[0] not in FUNCTIONS:
        raise PyrltError(
            f"The R package is version {version.value[0]}, and the program pyrlt is {pyrlt.__version__}. "
            "Install both from one checkout: the package with `R CMD INSTALL r-package`."
        )
    function = getattr(pyrlt, name.value[0])
    return function(**arguments_for(function, arguments))


def _plain(value: Any) -> Any:
    """Returns a value as R can hold it. An object of ours becomes the mapping of its public attributes."""
    if is_scalar(value) or isinstance(value, pd.DataFrame):
        return value
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items() if not (callable(each) or isinstance(each, bytes))}
    if isinstance(value, list | tuple | set | frozenset) and not hasattr(value, "_fields"):
        return list(map(_plain, value))
    if not type(value).__module__.startswith("pyrlt."):
        return str(value)  # such as a path
    return _plain({name: getattr(value, name) for name in dir(value) if not name.startswith("_")})
