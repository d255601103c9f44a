"""The labels of the workbook, the report and the plots. words.toml has each in English and in Portuguese."""

import functools
import math
import re
import tomllib
from importlib import resources
from typing import Any

LANGUAGES = ("en", "pt")


@functools.cache
def dictionary() -> dict[str, Any]:
    return tomllib.loads(resources.files("pyrlt.output").joinpath("words.toml").read_text(encoding="utf-8"))


def printable(text: str) -> str:
    """A line break or an escape sequence in a name must not move the cursor, or call for a glyph."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


class Words:
    def __init__(self, lang: str) -> None:
        self.lang = lang
        self.all: dict[str, str] = {key: pair[LANGUAGES.index(lang)] for key, pair in dictionary()["words"].items()}

    def __call__(self, key: str, /, **values: object) -> str:
        return self.all[key].format(**values)

    def term(self, kind: str, name: str) -> str:
        """A name that may be the user's own, such as a scenario's, and is then left as it is."""
        return self.all.get(f"{kind}_{name}", name)

    def number(self, value: float, decimals: int = 0) -> str:
        if not math.isfinite(value):
            return ""
        text = f"{value:z,.{decimals}f}"
        return text.replace(",", "\N{NO-BREAK SPACE}").replace(".", ",") if self.lang == "pt" else text

    def percent(self, share: float) -> str:
        text = f"{100 * share:g}%"
        return text.replace(".", ",") if self.lang == "pt" else text
