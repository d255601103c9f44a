"""Every tolerance of the contract, as pinned in tolerances.txt.

A wider tolerance lets a wrong figure pass the cross-check. When the engines differ, find out why, and leave these be.
"""

from pathlib import Path

from pyrlt.methods.catalogue import COMPARED

PINNED = Path(__file__).with_name("tolerances.txt")


def pinned():
    lines = [line.split() for line in PINNED.read_text().splitlines() if line.strip() and not line.startswith("#")]
    return [((routine, name), (float(rtol), float(atol))) for routine, rtol, atol, *names in lines for name in names]


def as_lines(tolerances):
    names = {}
    for (routine, name), (rtol, atol) in tolerances.items():
        names.setdefault(f"{routine:<24}{rtol:<7g}{atol:<7g}", []).append(name)
    return "\n".join(start + " ".join(rest) for start, rest in names.items())


def test_every_tolerance_is_as_pinned():
    today = {(name, output.name): output.tolerance for name, entry in COMPARED.items() for output in entry.outputs}
    table = dict(pinned())
    assert len(table) == len(pinned()), "An output is pinned twice."
    new = {key: tolerance for key, tolerance in today.items() if key not in table}
    assert not new, f"Add to tests/tolerances.txt:\n{as_lines(new)}"
    assert today == table


def test_a_status_must_be_equal():
    assert {(entry.results[0].name, entry.results[0].tolerance) for entry in COMPARED.values()} == {("status", (0, 0))}
