"""What the pages of life tables and projections share."""

import base64
import hashlib
import zlib
from collections.abc import Sequence
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from markupsafe import Markup

from pyrlt.output.html import render
from pyrlt.output.view import ResultView

SHARED_SCRIPTS = ("charts", "readout", "view")


class Card(NamedTuple):
    """A headline figure."""

    label: str
    value: str
    details: list[str]
    colour: str
    mark: str = ""


def render_report(name: str, view: ResultView, data: dict[str, Any], parts: Sequence[str] = (), **context: Any) -> str:
    """Returns a report as one page, whose policy lets only its own script run and lets it fetch nothing.

    The script is the shared ones, then any `parts` of this page, then the one that has the page's name.
    """
    script = "".join(_asset(f"{part}.js") for part in (*SHARED_SCRIPTS, *parts, name))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    assets = {"script": Markup(script), "script_hash": digest, "style": Markup(_asset("report.css"))}
    data = data | {"words": view.words.all, "locale": view.words.locale}
    return render(f"{name}.html", view=view, words=view.words, data=data, **assets, **context)


def json_numbers(values: np.ndarray) -> list[Any]:
    """Returns the values as nested lists, with None for any that is not finite, since JSON has no NaN."""
    numbers = values.astype(object)
    numbers[~np.isfinite(values)] = None
    return numbers.tolist()


def packed(content: bytes) -> str:
    """Compresses content into text, for the page to unpack only when it draws it."""
    return base64.b64encode(zlib.compress(content, 1)).decode()


def packed_array(values: np.ndarray) -> dict[str, Any]:
    """Compresses whole numbers for `unpackArray`, each as its step from the one before, since curves are smooth."""
    steps = np.diff(values.ravel(), prepend=values.dtype.type(0))
    return {"type": f"{values.dtype.name.capitalize()}Array", "shape": values.shape, "steps": packed(steps.tobytes())}


def _asset(name: str) -> str:
    return resources.files("pyrlt.output").joinpath("templates", name).read_text(encoding="utf-8")
