"""One batch on its way to a worker and back, and what the worker does with it."""

import functools
import hashlib
import pickle
import traceback
from dataclasses import dataclass, field
from pathlib import Path

from pyrlt.engines.engine import Call, PythonEngine
from pyrlt.engines.parallel.kept_r import RNeeds, kept
from pyrlt.engines.r.engine import RReport
from pyrlt.engines.versions import python_versions
from pyrlt.errors import InputError, PyrltError, listed
from pyrlt.methods.arrays import Arrays

SAME_EVERYWHERE = "Give every worker the same installation as this machine."


@dataclass(frozen=True)
class Order:
    """What all the batches of a run have in common."""

    run: str
    python: bool
    r: RNeeds | None
    installation: dict[str, str]


@dataclass
class Outcome:
    r: Arrays = field(default_factory=dict)
    python: Arrays = field(default_factory=dict)
    report: RReport | None = None


def installation(with_r: bool) -> dict[str, str]:
    """Returns what a worker must have in common with the run, for run.json to be true. R is checked later."""
    return python_versions(("numpy", "scipy", *["rpy2"] * with_r)) | {"pyrlt's code": _code_digest()}


@functools.cache
def _code_digest() -> str:
    """Hashes the code that a worker runs, since two checkouts can have one version number."""
    package = Path(__file__).parents[2]
    files = [path for part in ("engines", "methods") for path in (package / part).rglob("*")]
    texts = (path.read_text(encoding="utf-8") for path in sorted(files) if path.suffix in (".py", ".R"))
    return hashlib.sha256("".join(texts).encode()).hexdigest()[:12]


def perform(packed_order: bytes, packed_call: bytes) -> bytes:
    """Runs a batch, and returns its pickled Outcome or exception. So what an executor raises is its own failure."""
    try:
        order = pickle.loads(packed_order)
        _require_same(order.installation, installation(order.r is not None))
        return pickle.dumps(_compute(order, pickle.loads(packed_call)))
    except Exception as error:
        if not isinstance(error, PyrltError):
            error.add_note(f"On the worker:\n{traceback.format_exc()}")
        return pickle.dumps(error)


def _require_same(needed: dict[str, str], found: dict[str, str]) -> None:
    if others := [f"{name} {found.get(name)} for {own}" for name, own in needed.items() if found.get(name) != own]:
        raise InputError(f"A worker has other versions than this run: {listed(others)}. {SAME_EVERYWHERE}")


def _compute(order: Order, call: Call) -> Outcome:
    if order.r is None:
        return Outcome(python=PythonEngine().compute(call))
    with kept.borrow(order.run, order.r) as r:
        r.submit(call)
        python = PythonEngine().compute(call) if order.python else {}
        return Outcome(r.collect(call), python, r.report())
