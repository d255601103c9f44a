"""The versions that a run records."""

import functools
import importlib.metadata
import platform

from pyrlt.version import __version__


def python_versions(packages: tuple[str, ...]) -> dict[str, str]:
    versions = {"pyrlt": __version__, "python": platform.python_version()}
    return versions | {name: _installed(name) for name in packages}


@functools.cache
def _installed(package: str) -> str:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return "(none)"
