"""Finding R, and the environment that it runs in."""

import contextlib
import importlib.metadata
import importlib.util
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from pyrlt.engines.cores import IN_WORKER, ONE_THREAD
from pyrlt.errors import REngineError

WITHOUT_R = "To run on Python alone, without the cross-check, use --engine python."
_LOCALES = {"darwin": "en_US.UTF-8", "win32": "English_United States.utf8"}
_OF_ONE_R = (
    "R_LIBS",
    "R_LIBS_USER",
    "R_LIBS_SITE",
    "R_ARCH",
    "R_PLATFORM",
    "R_SHARE_DIR",
    "R_INCLUDE_DIR",
    "R_DOC_DIR",
)
_NOT_UTF8 = re.compile("[\ud800-\udfff]")  # how Python keeps the bytes that it could not decode


def rpy2_installed() -> bool:
    return importlib.util.find_spec("rpy2") is not None


def find_r() -> Path:
    """The home of an R that the installed rpy2 can load."""
    if not rpy2_installed():
        raise REngineError(
            "R cannot be used because rpy2 is not installed. Run `make setup`, or install R and then pyrlt's extra "
            f"'r' (R 4.5 or later) or 'r-legacy' (R 4.2 to 4.4). {WITHOUT_R}"
        )
    home = r_home()
    version, rpy2 = _r_version(home), importlib.metadata.version("rpy2")
    if version < (4, 2):
        raise REngineError(f"R {_dotted(version)} in {home} is too old: pyrlt needs R 4.2 or later. {WITHOUT_R}")
    if version < (4, 5) and _numbers(rpy2) >= (3, 6, 7):
        raise REngineError(
            f"R {_dotted(version)} in {home} is too old for rpy2 {rpy2}, which needs R 4.5. Point R_HOME at a newer "
            f"R, or install pyrlt's extra 'r-legacy' in place of 'r'. {WITHOUT_R}"
        )
    return home


def r_home() -> Path:
    if named := os.environ.get("R_HOME"):
        if not _is_home(Path(named)):
            raise REngineError(
                f"R_HOME is '{named}', which holds no R. Unset it, or set it to what `R RHOME` prints. {WITHOUT_R}"
            )
        return Path(named).resolve()
    if _is_home(beside := Path(sys.prefix, "lib", "R")):
        return beside.resolve()
    if program := shutil.which("R"):
        try:
            printed = subprocess.run([program, "RHOME"], capture_output=True, timeout=60, check=False).stdout
        except (OSError, subprocess.TimeoutExpired):
            printed = b""
        if printed.strip() and _is_home(home := Path(os.fsdecode(printed.strip().splitlines()[-1]))):
            return home.resolve()
    if registered := next(filter(_is_home, _registered_homes()), None):
        return registered.resolve()
    raise REngineError(f"R was not found. Run `make setup`, or put R on the PATH, or set R_HOME. {WITHOUT_R}")


def leave_calling_r() -> None:
    """Takes out of the environment what the R that started pyrlt put there, if pyrlt finds another R without it.

    Every R exports its own home and libraries, and rpy2 works only with the R that it was built for.
    """
    if not (calling := os.environ.pop("R_HOME", "")):
        return
    try:
        is_another = r_home() != Path(calling).resolve()
    except REngineError:
        is_another = False
    if not is_another:
        os.environ["R_HOME"] = calling
        return
    for name in _OF_ONE_R:
        os.environ.pop(name, None)
    folders = os.environ.pop("LD_LIBRARY_PATH", "").split(os.pathsep)
    if others := [folder for folder in folders if folder and not Path(folder).is_relative_to(calling)]:
        os.environ["LD_LIBRARY_PATH"] = os.pathsep.join(others)


def _registered_homes() -> list[Path]:
    """Returns the homes that R's installer wrote to the registry of Windows. It leaves the PATH as it is."""
    homes: list[Path] = []
    if sys.platform == "win32":
        import winreg

        for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE):
            for name in (r"Software\R-core\R64", r"Software\R-core\R"):
                with contextlib.suppress(OSError), winreg.OpenKey(root, name) as key:
                    homes.append(Path(winreg.QueryValueEx(key, "InstallPath")[0]))
    return homes


def _description(home: Path) -> Path:
    return home / "library" / "base" / "DESCRIPTION"


def _is_home(folder: Path) -> bool:
    return os.path.isfile(_description(folder))


def _r_version(home: Path) -> tuple[int, ...]:
    match = re.search(r"^Version: *(\S+)", _description(home).read_text(errors="replace"), re.MULTILINE)
    return _numbers(match[1]) if match else (0,)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(int(part) for part in re.findall(r"\d+", version)[:3])


def _dotted(version: tuple[int, ...]) -> str:
    return ".".join(map(str, version))


def python_environment() -> dict[str, str]:
    """Returns the environment of any worker, which must import this very pyrlt however the caller found it."""
    path = os.pathsep.join([*filter(None, sys.path), str(Path(__file__).parents[2])])
    return dict(os.environ) | ONE_THREAD | {"PYTHONPATH": path, "PYTHONUTF8": str(sys.flags.utf8_mode), IN_WORKER: "1"}


def newer_cpp_library(home: Path, mapped: Path = Path("/proc/self/maps")) -> Path | None:
    """The C++ library beside R's home, as conda has it, if this Python has loaded an older one.

    NumPy loads one first, and R would be left with that.
    """
    own = (home.parent / "libstdc++.so.6").resolve()
    if not (own.exists() and mapped.exists()):
        return None
    loaded = re.search(r"/libstdc\+\+\.so[.\d]*", mapped.read_text(errors="replace"))
    return own if loaded and _numbers(loaded[0]) < _numbers(own.name) else None


def _fit_for_r(environment: dict[str, str]) -> dict[str, str]:
    """Leaves out what keeps R from starting. rpy2 decodes every variable, so each must be UTF-8."""
    fit = {}
    for name, value in environment.items():
        is_list = name.endswith("PATH") or name.startswith("R_LIBS")
        parts = [part for part in (value.split(os.pathsep) if is_list else [value]) if not _NOT_UTF8.search(part)]
        if parts and name != "R_SCRIPT_DEFAULT_PACKAGES" and not _NOT_UTF8.search(name):
            fit[name] = os.pathsep.join(parts)
    return fit


def worker_environment(home: Path, scratch: Path) -> dict[str, str]:
    def before(name: str, *folders: Path) -> str:
        return os.pathsep.join([*map(str, folders), *filter(None, [os.environ.get(name)])])

    cpp = newer_cpp_library(home)
    programs = [home.parent.parent / "bin", home / "bin", *([home / "bin" / "x64"] if sys.platform == "win32" else [])]
    ours = {
        **({"LD_PRELOAD": before("LD_PRELOAD", cpp)} if cpp else {}),
        # rpy2 takes R's environment from an Rscript of its own, which is not vanilla.
        **dict.fromkeys(("R_PROFILE", "R_PROFILE_USER", "R_ENVIRON_USER"), os.devnull),
        "R_DEFAULT_PACKAGES": "utils",  # which is all that Rscript needs; worker.R attaches the others
        "R_HOME": str(home),
        "PATH": before("PATH", *programs),
        "LD_LIBRARY_PATH": before("LD_LIBRARY_PATH", home / "lib"),
        "PYTHONUTF8": "1",
        "LC_ALL": _LOCALES.get(sys.platform, "C.UTF-8"),
        "LANGUAGE": "en",
        "TMPDIR": str(scratch),  # R cannot tidy up after being killed
    }
    return _fit_for_r(python_environment() | ours)
