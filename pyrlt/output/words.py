"""The labels of the workbook, the report and the plots, in one language."""

import math
import re

from pyrlt.languages import format_number, word_file
from pyrlt.methods.graduation.models import GRADUATIONS
from pyrlt.methods.indicators import INDICATORS


def printable(text: str) -> str:
    """Replaces control characters by spaces, so that a name cannot move the cursor or call for a glyph."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text)


class Words:
    def __init__(self, lang: str, format: str = "csv") -> None:
        """`format` is that of the tables of results, which some labels refer to."""
        self.lang = lang
        labels = {name: name.replace("_", " ").capitalize() for name in INDICATORS}
        labels |= {f"method_{name}": each.label for name, each in GRADUATIONS.items()}
        labels |= word_file(lang)["words"]
        self.all: dict[str, str] = {key: text.replace(".csv", f".{format}") for key, text in labels.items()}
        self.locale: str = word_file(lang)["numbers"]["locale"]

    def __call__(self, key: str, /, **values: object) -> str:
        return self.all[key].format(**values)

    def term(self, kind: str, name: str) -> str:
        """Returns the label of a name, such as a scenario's. A name of the user's own stays as it is."""
        return self.all.get(f"{kind}_{name}", name)

    def number(self, value: float, decimals: int = 0) -> str:
        return format_number(value, f"z,.{decimals}f", self.lang) if math.isfinite(value) else ""

    def exact(self, value: float) -> str:
        """Writes a number with as many decimals as it has, up to nine."""
        return self.number(value, len(f"{value:.9f}".rstrip("0").partition(".")[2]))

    def percent(self, share: float) -> str:
        return format_number(100 * share, "g", self.lang) + "%"
