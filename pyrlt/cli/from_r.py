"""pyrlt from-r, which only the R package runs."""

from pathlib import Path


def from_r(call: Path, reply: Path) -> None:
    """Answer a call of the R package."""
    from pyrlt.from_r.answer import answer

    answer(call, reply)
