"""Tests the installation by using it."""

from typing import Any, NamedTuple

import numpy as np

from pyrlt.engines.r.engine import REngine
from pyrlt.engines.r.home import rpy2_installed
from pyrlt.engines.session import Session
from pyrlt.engines.versions import python_versions
from pyrlt.errors import REngineError
from pyrlt.notes import NoteLog
from pyrlt.run import PYTHON_PACKAGES
from pyrlt.settings import Settings

# Packages that only some settings need, and what for.
R_PACKAGES = {
    "StMoMo": 'mortality.package = "StMoMo"',
    "demography": 'mortality.package = "demography"',
}


class Finding(NamedTuple):
    subject: str
    text: str
    ok: bool = True


def examine() -> list[Finding]:
    versions = python_versions((*PYTHON_PACKAGES, *(["rpy2"] if rpy2_installed() else [])))
    findings = [Finding("Python" if name == "python" else name, version) for name, version in versions.items()]
    try:
        with Session(Settings(engine="both"), None, NoteLog(), None) as session:
            assert session.r is not None and session.comparison is not None
            installed = session.r.installed(list(R_PACKAGES))
            findings.append(Finding("R", f"{session.r.versions['R']} in {session.r.home}"))
            findings.append(_gnm(session.r))
            findings += [
                Finding(n, installed.get(n, f"not installed; only {use} needs it")) for n, use in R_PACKAGES.items()
            ]
            q = np.geomspace(1e-4, 1, 111)[None]
            session.engine.run("life_table", ["a made-up table"], q=q, ax=np.full(q.shape, 0.5), radix=1)
            agreed = session.comparison.passed
            findings.append(
                Finding("cross-check", f"R and Python {'agree' if agreed else 'disagree'} on a small table", agreed)
            )
    except REngineError as error:
        findings.append(Finding("R", str(error), ok=False))
    return findings


def _gnm(r: REngine) -> Finding:
    """Fits a small Lee-Carter model, as a projection would, since gnm may be there and yet not load."""
    exposure = np.full((1, 10, 100), 1e5)
    rates = np.geomspace(1e-3, 0.3, 100) * 0.98 ** np.arange(10).reshape(-1, 1)
    fit: dict[str, Any] = {"method": "poisson", "package": "own", "refit_k": 0, "min_deaths": 0, "age_pattern": "free"}
    deaths = np.round(rates * exposure)
    try:
        r.run("lee_carter", ["made up"], deaths=deaths, exposure=exposure, first_age=60, last_age=69, **fit)
    except REngineError as error:
        return Finding("gnm", f"Projections need it. {error}", ok=False)
    return Finding("gnm", r.versions["gnm"])
