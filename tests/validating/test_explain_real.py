"""--explain on other people's files, as they came."""

import pandas as pd
import pytest

import pyrlt


def explained(shared, folder, against, ignore=None, **options):
    """Returns the explanation, and the validation with its settings file and no other option."""
    given = {"against": shared / against, "engine": "python", "ignore": ignore}
    found = pyrlt.validate(shared / "portugal", explain=True, **given, **options).explanation
    (config := folder / "explain.toml").write_text(found.toml)
    return found, pyrlt.validate(shared / "portugal", config=config, **given)


@pytest.mark.slow
def test_ines_closure_is_recovered_from_another_one(shared, tmp_path):
    reading = {"region": "PT", "preset": "ine-2013", "sheet": "Quadro", "scale": 0.001}
    _, validation = explained(shared, tmp_path, "ine-tables/original/portal_qx.xls", **reading)
    closure = validation.settings.closure
    assert (closure.method, closure.omega, closure.cut, closure.smooth_from, closure.smooth_to) == (
        "ine",
        115,
        85,
        80,
        89,
    )

    cells = validation.against.query("period >= '2001'")
    old = cells[cells["age"].astype(int) >= 80]
    worst = (old["difference"] / old["old"]).abs().groupby([old["period"], old["sex"]]).max()
    assert len(worst) == 51
    assert (worst <= 0.001).sum() >= 34
    inferred = pd.read_csv(shared / "ine-tables" / "inferred.csv").query("exact and period < '2018'")
    first = [closure.of(["PT"], row.sex, row.period).fit_from for row in inferred.itertuples()]
    assert first == inferred["first_fitted_age"].tolist()


@pytest.mark.parametrize(("file", "ignore"), [("chiang_scotland.csv", []), ("demography_lt.csv", ["rx", "nx"])])
@pytest.mark.slow
def test_another_programs_conventions_are_found(shared, tmp_path, file, ignore):
    found, validation = explained(shared, tmp_path, f"peer-results/{file}", ignore, region="PT", sex=["male", "female"])
    assert found.differ_before > 0 == found.differ_after
    assert validation.passed
    assert {"qx", "mx", "lx", "ex"} <= set(validation.against["quantity"])
