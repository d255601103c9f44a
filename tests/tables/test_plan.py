"""Which series a run publishes, and what it says of the others."""

import tracemalloc

import pandas as pd
import pytest

import pyrlt

OPTIONS = {"preset": "ons", "engine": "python"}


def with_more_regions(small, parents, levels):
    more = pd.DataFrame({"region": [f"R{n}" for n in range(len(parents))], "level": levels, "parent": parents})
    return small | {"regions": pd.concat([small["regions"], more.assign(name=more["region"])])}


@pytest.mark.parametrize("region", ["X", None])
@pytest.mark.slow
def test_regions_with_no_counts_cost_little_and_change_no_figure(small, region):
    usual = pyrlt.life_tables(small, region=region, **OPTIONS)
    data = pyrlt.load(with_more_regions(small, ["X"] * 5000, 2))
    tracemalloc.start()
    try:
        tables = pyrlt.life_tables(data, region=region, **OPTIONS)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    pd.testing.assert_frame_equal(tables.life_tables, usual.life_tables)
    assert (tables.notes["kind"] == "skipped").sum() == (0 if region else 5000)
    assert peak < 40e6  # one year of one table and sex for them all would take 10 MB


def test_a_region_with_no_counts_is_an_error_if_it_was_named(small):
    with pytest.raises(pyrlt.InputError, match="has no rows for R0, "):
        pyrlt.life_tables(with_more_regions(small, ["X"], 2), region="R0", **OPTIONS)


def test_a_long_line_of_regions_is_refused(small):
    def line(length):
        return with_more_regions(small, ["X", *(f"R{n}" for n in range(length - 1))], range(2, length + 2))

    assert len(pyrlt.life_tables(line(99), region="X", **OPTIONS).life_expectancy) == 3
    with pytest.raises(pyrlt.InputError, match="'R99' ends a line of more than 100 regions"):
        pyrlt.load(line(3000))


@pytest.mark.parametrize("source", ["exposure", "mid-year"])
def test_a_missing_table_is_named_before_a_gap_in_the_latest_year(small, source):
    small["deaths"] = small["deaths"].query("not (region == 'X11' and year == 2024)")
    with pytest.raises(pyrlt.InputError, match=f'central.person_years = "{source}" needs a table'):
        pyrlt.life_tables(small, region="X11", preset="hmd", engine="python", settings={"central.person_years": source})
