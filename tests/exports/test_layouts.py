"""An export gives what the old program would have written, also for a year that the proof has not seen."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

import pyrlt
from pyrlt.settings.input import Input
from pyrlt.validating.production.old_sheets import old_sheets
from tests.exports.offices import METHOD, OFFICES, as_excel_saves, as_r_writes, data, years_across


def written(office, until, folder):
    folder.mkdir()
    office(until, folder)
    return sorted(folder.iterdir())


def sure(text):
    """Cuts a number to the digits that do not depend on the order of the sums."""
    return f"{float(text):.11g}" if re.fullmatch(r"[0-9]+\.[0-9]+|[0-9.]+e-[0-9]+", text) else text


def cells(path):
    sheets = old_sheets(path.name, path.read_bytes(), Input())
    return {sheet.grid.sheet: sheet.cells.fillna("").map(sure).to_numpy().tolist() for sheet in sheets}


def proof(office, tmp_path, **options):
    olds = written(office, 2023, tmp_path / "old")
    return pyrlt.validate(data(2023), against=olds, out=tmp_path / "proof", **METHOD | OFFICES[office] | options)


def next_year(tmp_path, **options):
    config = tmp_path / "proof/production.toml"
    settings = {"publish.report": False}
    return pyrlt.life_tables(
        data(2024), config=config, engine="python", settings=settings, out=tmp_path / "next", **options
    )


@pytest.mark.slow
@pytest.mark.parametrize("office", OFFICES)
def test_next_year_s_export_is_next_year_s_old_file(office, tmp_path):
    result = proof(office, tmp_path)
    assert result.outcome == "passed", result
    assert result.production.gaps == [] and "2023" not in result.production.toml
    next_year(tmp_path)
    olds = written(office, 2024, tmp_path / "old-next")
    assert sorted(path.name for path in (tmp_path / "next/exports").iterdir()) == [old.name for old in olds]
    for old in olds:
        new = tmp_path / "next/exports" / old.name
        assert cells(new) == cells(old)
        if office in (as_excel_saves, years_across):
            assert new.read_bytes() == old.read_bytes()


@pytest.mark.slow
@pytest.mark.r
def test_r_reads_an_export_as_the_data_frame_that_it_saved(tmp_path):
    def in_r(code):
        subprocess.run([Path(sys.executable).with_name("Rscript"), "-e", code], cwd=tmp_path, check=True)

    for until in (2023, 2024):
        (old,) = written(as_r_writes, until, tmp_path / str(until))
        in_r(f'saveRDS(read.csv("{until}/{old.name}")[-1], "{until}/lt.rds")')
    options = METHOD | OFFICES[as_r_writes]
    assert pyrlt.validate(data(2023), against=tmp_path / "2023/lt.rds", out=tmp_path / "proof", **options).passed
    next_year(tmp_path)
    in_r('stopifnot(all.equal(readRDS("2024/lt.rds"), readRDS("next/exports/lt.rds"), tolerance = 1e-12))')
