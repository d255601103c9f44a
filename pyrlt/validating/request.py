"""Refuses the options of a validation that do not go together."""

from pathlib import Path

from pyrlt.errors import InputError
from pyrlt.options import PathLike
from pyrlt.settings import Config, resolve
from pyrlt.settings.resolve import stated
from pyrlt.tables.given.reader import Source


def check_comparison(outputs: list[Source], explain: bool, engine: str | None, about_files: bool) -> None:
    if outputs:
        return
    if explain:
        raise InputError("--explain looks for the settings behind an old system's results. Name them with --against.")
    if engine in ("r", "python"):
        raise InputError(f"With --engine {engine} there is nothing to compare. Leave it out, or add --against FILE.")
    if about_files:
        raise InputError(
            "--allow-partial, --allow-unmatched, --ignore, --ages, --years and the options for reading a file need "
            "one. Name it with --against."
        )


def check_script(outputs: list[Source], r_script: PathLike | None, rscript: PathLike | None, rerun: bool) -> None:
    if r_script is None and rerun:
        raise InputError("--rerun is for a script that --r-script names. Give that too, or leave it out.")
    if r_script is None and rscript is not None:
        raise InputError("--rscript names the program that runs --r-script. Give that too, or leave it out.")
    if r_script is not None and not (outputs and all(isinstance(output, Path) for output in outputs)):
        raise InputError("--r-script needs --against, with the path of each file that the script writes in its folder.")


def check_rates(rates: list[Source], explain: bool, method: str | None) -> None:
    if len(rates) > 1:
        raise InputError("--rates takes one table of rates. Give the others with --against.")
    if explain or method is not None:
        raise InputError("--explain and --method start from counts, and --rates has none. Leave them out.")


def check_projection(of_tables: tuple[object, ...], has_rates: bool) -> None:
    if any(option is not None for option in of_tables):
        raise InputError("--period, --sex and --method are for life tables, and not for a projection. Leave them out.")
    if has_rates:
        raise InputError("--rates is for life tables, and not for a projection. Leave it out.")


def is_of_a_projection(config: Config | None) -> bool:
    """Says whether a file is a projection's run.json or production.toml. Other settings files may serve both."""
    if config is None:
        return False
    if Path(config).suffix.lower() == ".json":
        return "base_year" in resolve(None, config, None, {}).repeats
    section = stated(config, None)[0].get("projection")
    return isinstance(section, dict) and "horizon" in section
