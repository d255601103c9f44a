"""pyrlt compare."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyrlt


def test_arriagas_parts_worked_out_separately(engine):
    rng = np.random.default_rng(3)
    q = np.append(np.sort(rng.uniform(0.001, 0.2, (2, 100))), np.ones((2, 1)), axis=1)
    table = engine.run("life_table", ["a", "b"], q=q, ax=np.full(q.shape, 0.5), radix=1000)
    (l1, l2), (L1, L2), (_, T2) = table["lx"], table["Lx"], table["Tx"]
    found = engine.run("arriaga", ["b less a"], first_lx=[l1], first_Lx=[L1], second_lx=[l2], second_Lx=[L2])
    assert_allclose(found["direct"][0, 0], l1 / 1000 * (L2 / l2 - L1 / l1), atol=1e-12)
    indirect = T2[1:] / 1000 * (l1[:-1] / l2[:-1] - l1[1:] / l2[1:])
    assert_allclose(found["indirect"][0, 0], np.append(indirect, 0), atol=1e-12)
    assert_allclose(found["total"][0].sum(axis=1), np.diff(table["ex"][:, [0, 65]], axis=0)[0])


@pytest.mark.parametrize(
    ("options", "first", "second"),
    [
        ({"region": ["X22", "X1"]}, "X22 total 2022-2024", "X1 total 2022-2024"),
        ({"sex": ["female", "male"], "region": "X1"}, "X1 female 2022-2024", "X1 male 2022-2024"),
        ({"period": ["2022-2024", "2021-2022"]}, "X total 2022-2024", "X total 2021-2022"),
        ({"sex": ["male", "female"], "method": "king-karup"}, "X male 2022-2024", "X female 2022-2024"),
        ({"sex": ["female", "male"], "method": "king-karup"}, "X female 2022-2024", "X male 2022-2024"),
        ({"sex": ["male", "female"], "region": ["X2", "X"]}, "X2 male 2022-2024", "X female 2022-2024"),
    ],
)
def test_the_parts_add_up_to_the_second_less_the_first(small, options, first, second):
    result = pyrlt.compare(small, **options, engine="python")
    parts, tables = result.decomposition, result.life_expectancy
    assert tables[["region", "sex", "period"]].agg(" ".join, axis=1).tolist() == [first, second]
    assert set(zip(parts["first"], parts["second"], strict=True)) == {(first, second)}
    assert_allclose(parts.groupby("indicator")["total"].sum(), tables[["e0", "e65"]].diff().iloc[1], atol=1e-10)
    assert_allclose(parts["direct"] + parts["indirect"], parts["total"], atol=1e-12)
    assert parts.groupby("indicator")["age"].min().tolist() == [0, 65]


def test_a_difference_at_one_age_is_laid_at_that_age(small):
    copy = {name: frame.query("region == 'X1'").assign(region="Y") for name, frame in small.items()}
    copy["deaths"] = copy["deaths"].assign(deaths=lambda frame: frame["deaths"] * np.where(frame["age"] == "50", 2, 1))
    data = {name: pd.concat([small[name], copy[name]]) for name in small}
    parts = pyrlt.compare(data, region=["X1", "Y"], method="crude", engine="python").decomposition
    assert parts.loc[parts["total"].abs() > 1e-10, ["indicator", "age"]].values.tolist() == [["e0", 50]]
    assert parts["total"].sum() < 0


@pytest.mark.parametrize(
    "options", [{}, {"region": "X1"}, {"region": ["X1", "X1"]}, {"region": ["X1", "X2", "X3"]}, {"period": "all"}]
)
def test_anything_but_two_tables_is_refused(small, options):
    with pytest.raises(pyrlt.InputError, match="A comparison takes two tables"):
        pyrlt.compare(small, **options, engine="python")


def test_a_refused_table_is_named(small):
    with pytest.raises(pyrlt.InputError, match="There is no table for X32 total"):
        pyrlt.compare(small, region=["X", "X32"], method="king-karup", engine="python")


@pytest.mark.r
@pytest.mark.slow
def test_the_command(cli, small_folder, tmp_path):
    done = cli("compare", small_folder, "--sex", "male", "--sex", "female", "--out", "gap")
    assert done.returncode == 0, done.stderr
    gap = pd.read_csv(tmp_path / "gap/life_expectancy.csv")["e0"].diff()[1]
    assert f"{gap:.2f}" in next(line for line in done.stdout.splitlines() if line.startswith("all"))
    assert json.loads((tmp_path / "gap/run.json").read_text())["crosscheck"] == "passed"
    assert "arriaga" in set(pd.read_csv(tmp_path / "gap/crosscheck.csv")["routine"])
