"""Prints pip constraints that pin each requirement in pyproject.toml to its lower bound."""

import re
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[1] / "pyproject.toml"


def pins(pyproject: str) -> list[str]:
    """Exact pins, so that a bound which cannot be installed fails. The development tools have no bounds."""
    parsed = tomllib.loads(pyproject)
    requirements = [*parsed["build-system"]["requires"], *parsed["project"]["dependencies"]]
    for extra, needs in parsed["project"]["optional-dependencies"].items():
        if extra != "dev":
            requirements += needs
    pinned = []
    for requirement in requirements:
        if bound := re.match(r"([\w.-]+) *>= *([\w.]+)", requirement):
            pinned.append(f"{bound[1]}=={bound[2]}")
        elif "==" not in requirement:
            raise ValueError(f"Give {requirement} a lower bound in pyproject.toml.")
    return pinned


if __name__ == "__main__":
    print(*pins(PYPROJECT.read_text(encoding="utf-8")), sep="\n")
