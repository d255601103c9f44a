"""--explain on other people's files, as they came."""

import tomllib

import pandas as pd
import pytest
import tomlkit

import pyrlt
from validation.migrations.programs import FOLDER, PROGRAMS, validated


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


def unaided(shared, folder, name):
    """Explains a program with only its file's reading and its selection, and saves the settings in the folder."""
    own = tomllib.loads((FOLDER / f"{name}.toml").read_text())
    selection = {key: value for key, value in own.get("tables", {}).items() if key in ("regions", "sexes", "periods")}
    (config := folder / "pyrlt.toml").write_text(tomlkit.dumps({"tables": selection, "given": own.get("given", {})}))
    found = validated(shared / "legacy", name, PROGRAMS[name][0], config=config, engine="python", explain=True)
    config.write_text(found.explanation.toml)
    return found.explanation, {"accepted_differences": own.get("accepted_differences", {})}


@pytest.mark.parametrize("name", ["yucatan", "ohid", "birmingham", "zurich", "us-states", "whittaker"])
@pytest.mark.slow
def test_a_programs_settings_are_found_unaided(shared, tmp_path, name):
    found, accepted = unaided(shared, tmp_path, name)
    assert all(line.startswith("The old program") and "probably" not in line for line in found.differences)
    options = {"config": tmp_path / "pyrlt.toml", "settings": accepted, "engine": "python"}
    outcome = validated(shared / "legacy", name, PROGRAMS[name][0], **options).outcome
    assert outcome == "passed" + " with accepted differences" * (name == "zurich")


@pytest.mark.slow
def test_a_fit_that_stopped_early_is_blamed_on_neither_the_counts_nor_a_closure(shared, tmp_path):
    found, _ = unaided(shared, tmp_path, "leuven-hp")
    told = " ".join(found.lines)
    assert found.changes == {} and "follow Heligman and Pollard's law" in told and "counts are not to blame" in told
