"""Lee-Carter against the stored answers of StMoMo and demography, and what happens without those packages."""

import pytest
from numpy.testing import assert_allclose

from validation import peers


@pytest.fixture(scope="module")
def portugal(shared, tmp_path_factory):
    return peers.import_portugal(shared, tmp_path_factory.mktemp("hmd") / "portugal")


@pytest.mark.parametrize("name", ["python", pytest.param("r", marks=pytest.mark.r)])
@pytest.mark.parametrize(("peer", "figures"), [("StMoMo", 852), ("demography", 398)])
@pytest.mark.slow
def test_every_stored_figure_comes_back(shared, portugal, peer, figures, name):
    rows = peers.compare(shared, portugal, peer, name)
    assert len(rows) == figures
    assert_allclose(rows["pyrlt"], rows["peer"], rtol=0, atol=1e-6, equal_nan=False)
    bx = rows[rows["quantity"] == "bx"]
    assert_allclose(bx["pyrlt"], bx["peer"], rtol=1e-6)


@pytest.mark.r
@pytest.mark.parametrize("package", ["StMoMo", "demography"])
@pytest.mark.slow
def test_a_package_that_is_not_installed_gives_exit_4_and_the_command(cli, tmp_path, example, package):
    (data := tmp_path / "data").mkdir()
    for name in ("regions", "deaths", "population", "births"):
        example[name].query("region == 'X'").to_csv(data / f"{name}.csv", index=False)
    # A developer may have the packages in a library of their own.
    own_library_only = dict.fromkeys(("R_LIBS", "R_LIBS_USER"), str(tmp_path))
    options = ("--preset", "ine", "--to", 2030, "--only", "mortality", "--set", f"mortality.package={package}")
    done = cli("project", data, "--out", "out", *options, env=own_library_only)
    assert done.returncode == 4
    assert f'install.packages("{package}")' in done.stderr
    assert not (tmp_path / "out" / "mortality.csv").exists()
