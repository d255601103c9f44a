"""A made-up country, to try pyrlt on."""

import os
from pathlib import Path

from pyrlt.example.simulation import YEARS, example_frames
from pyrlt.output.folder import ResultsFolder
from pyrlt.output.writers import table_writers, text_writer

ABOUT = f"""\
# Exampleland: made-up data

Every figure in this folder is made up. `pyrlt example` simulated {len(YEARS)} years of births, deaths and moves from a
fixed seed. The files agree with each other: each cohort's change is its births less deaths plus net migration, and
regions add up to their parents. Tiny Isle has about 2,000 people, to show what happens to a very small area.
"""

SETTINGS = """\
# Settings for made-up data. Each line shows a default; docs/settings.md lists them all.
# For Statistics Portugal's methods, put the line preset = "ine" here.

# [closure]
# method = "kannisto"
# omega = 120
"""


def write_example(folder: str | os.PathLike[str]) -> Path:
    """Writes an input folder. Files that are there already are replaced only if they are an unchanged example."""
    files = table_writers(example_frames(), "csv")
    files |= {"README.md": text_writer(ABOUT), "pyrlt.toml": text_writer(SETTINGS)}
    return ResultsFolder(folder, "example").publish(files, {"made_up": True})
