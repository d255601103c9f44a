"""The arguments of a call from R, as the Python function takes them."""

import inspect
import os
from collections.abc import Callable
from typing import Any, get_args

import pandas as pd

from pyrlt.errors import InputError, suggest
from pyrlt.flags import PAIRS, SWITCHES, argument_of
from pyrlt.reading.files.r_columns import column, is_plain
from pyrlt.reading.files.r_objects import RObject

PATHS = {"data", "out", "config", "r_dir", "py_dir", "against", "rates", "r_script", "rscript", "recipe"}
WITH_FRAMES = {"data", "against", "rates"}
BY_NAME = set(map(argument_of, PAIRS))
LOGICAL = set(map(argument_of, SWITCHES))
PYTHON_ONLY = {"executor", "progress"}


def arguments_for(function: Callable[..., Any], given: RObject) -> dict[str, Any]:
    """Converts the list of arguments. One that is NULL is left out."""
    *own, options = inspect.signature(function).parameters.values()
    (declared,) = get_args(options.annotation)
    known = [name for name in (*(each.name for each in own), *declared.__annotations__) if name not in PYTHON_ONLY]
    arguments = {}
    for name, item in _by_name(f"{function.__name__}()", given).items():
        if name not in known:
            raise InputError(
                f"{function.__name__}() has no argument '{name}'.{suggest(name, known)} It takes {', '.join(known)}."
            )
        if not item.is_null or name == "data":
            arguments[name] = _argument(name, item)
    return arguments


def _argument(name: str, item: RObject) -> Any:
    if name == "data" and isinstance(item.value, list):
        frames = {} if _is_frame(item) else _by_name(name, item)
        if not frames or not all(map(_is_frame, frames.values())):
            raise InputError("data must be a folder, or data frames by name: list(deaths = ..., population = ...).")
        return {table: _frame(f"data${table}", frame) for table, frame in frames.items()}
    value = _value(name, item, keeps_names=name in BY_NAME)
    if name in BY_NAME:
        if value != [] and not isinstance(value, dict):
            raise InputError(f"{name} must be a list with names: list(NAME = VALUE).")
        return value or None
    if name in LOGICAL and not isinstance(value, bool):
        raise InputError(f"{name} must be TRUE or FALSE.")
    if name in ("ignore", "sheet") and isinstance(value, int):  # a name such as 2020
        return str(value)
    if name == "against" and isinstance(value, list):
        return [_source(name, each) for each in value]
    return _source(name, value) if name in PATHS and value is not None else value


def _source(name: str, value: Any) -> str | pd.DataFrame:
    if isinstance(value, pd.DataFrame) and name in WITH_FRAMES:
        return value
    if not isinstance(value, str) or not value:
        raise InputError(f"{name} must be one path{' or a data frame' * (name in WITH_FRAMES - {'data'})}.")
    return os.path.expanduser(value)  # as R's own functions do


def _value(place: str, item: RObject, keeps_names: bool) -> Any:
    """Converts a list or a vector. R has no scalars, so a vector of one stands for its element."""
    if item.is_null:
        return None
    if _is_frame(item):
        return _frame(place, item)
    is_named = keeps_names and "names" in item.attributes
    if isinstance(item.value, list):
        if is_named:
            return {name: _value(f"{place}${name}", each, True) for name, each in _by_name(place, item).items()}
        return [_value(place, each, keeps_names) for each in item.value]
    if not is_plain(item):
        raise InputError(f"{place} must be text, numbers, TRUE or FALSE, a list or a data frame.")
    cells = column("", item)
    if pd.isna(cells).any():
        raise InputError(f"{place} has an NA. Give a value, or leave it out.")
    values = [cell == "TRUE" if item.is_logical else _whole(cell) for cell in cells.tolist()]
    if is_named:
        return _by_name(place, item._replace(value=values))
    return values[0] if len(values) == 1 else values


def _whole(cell: Any) -> Any:
    """In R, 2030 is a double."""
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell


def _by_name(place: str, item: RObject) -> dict[str, Any]:
    names = item.attribute("names")
    if len(names) != len(item.value) or not all(names):
        raise InputError(f"In {place}, a value has no name. Write it as NAME = VALUE.")
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"In {place}, '{name}' is given twice. Keep one.")
    return dict(zip(names, item.value, strict=True))


def _is_frame(item: RObject) -> bool:
    return "data.frame" in item.attribute("class")


def _frame(place: str, item: RObject) -> pd.DataFrame:
    names, columns = item.attribute("names"), []
    for name, each in zip(names, item.value, strict=False):
        if not is_plain(each):
            raise InputError(f"{place}: the column '{name}' is a list or a matrix. Make it a vector, or remove it.")
        try:
            columns.append(column(name or "", each))
        except ValueError as error:
            raise InputError(f"{place}: the column '{name}' cannot be read, as {error}.") from None
    return pd.DataFrame(dict(enumerate(columns))).set_axis(names, axis=1)
