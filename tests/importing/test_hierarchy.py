import pytest

from pyrlt import InputError


@pytest.fixture
def births(bring):
    def run(counts, years="2020", **options):
        rows = "".join(f"NR,{code}\t{count}\n" for code, count in counts.items())
        return bring(f"unit,geo\\time\t{years}\n{rows}", "demo_r_births.tsv", **options)

    return run


@pytest.fixture
def tree(written):
    return lambda: {row.region: (int(row.level), row.parent) for row in written("regions").itertuples()}


def test_nuts_codes_give_the_hierarchy(births, tree, said):
    imported = births({"EU27_2020": 99, "PT": 9, "PT11": 4, "PT111": 1, "PTZZ": 0, "FRY1": 2})
    assert tree() == {"PT": (0, ""), "FRY1": (2, ""), "PT11": (2, "PT"), "PT111": (3, "PT11")}
    assert "EU27_2020, PTZZ" in said(imported, "left-out")


def test_a_new_region_comes_between(births, tree, said):
    births({"PT": 9, "PT11": 4})
    assert "PT11 under PT1" in said(births({"PT1": 8}), "new-parent")
    assert tree() == {"PT": (0, ""), "PT11": (2, "PT1"), "PT1": (1, "PT")}


def test_two_versions_in_one_year_are_refused(births, tree):
    counts = {"PT1": 3000, "PT11": 1000, "PT16": 2000, "PT19": 1500, "PT1D": 500}
    with pytest.raises(InputError, match=r"within PT1 overlap.*versions of NUTS"):
        births(counts)
    births(counts, exclude={"region": "PT16*"})
    with pytest.raises(InputError, match="within PT1 overlap"):
        births({"PT16": 2000})
    assert "PT16" not in tree()


def test_two_versions_in_turn_are_told(births, said):
    imported = births({"PT1": "3000\t3000", "PT16": "3000\t:", "PT19": ":\t3000"}, "2019\t2020")
    assert "different versions of NUTS" in said(imported, "region-versions")


@pytest.mark.parametrize(
    ("rows", "label", "cause"),
    [
        ("Norte,PT11", "Centro", "no row for Centro"),
        ("Centro,PT16\nCentro,PT19", "Centro", "both PT16 and PT19"),
        ("Centro,PT16", "PT19: Centro", "different versions of NUTS"),
    ],
)
def test_names_must_have_one_code(bring, tmp_path, rows, label, cause):
    (tmp_path / "codes.csv").write_text(f"name,region\n{rows}\n")
    with pytest.raises(InputError, match=cause):
        bring(f"region,sex,year,births\n{label},total,2020,5\n", codes=tmp_path / "codes.csv")


def test_a_code_of_three_letters_is_not_nuts(births, tree):
    births({"SE": 5}, labels={"SE": "SWE"})
    assert tree() == {"SWE": (0, "")}


def test_a_parent_without_counts_gets_all_its_children(bring, tmp_path, tree):
    (tmp_path / "codes.csv").write_text("region,name,level,parent\nX,Land,0,\nA,East,1,X\nB,West,1,X\n")
    bring("region,sex,year,births\nEast,total,2020,5\n", codes=tmp_path / "codes.csv")
    assert tree() == {"X": (0, ""), "A": (1, "X"), "B": (1, "X")}


def test_unknown_levels_are_told(bring, said):
    imported = bring("region,sex,year,births\nEast,total,2020,5\nWest,total,2020,5\n")
    assert "check level and parent" in said(imported, "region-levels")
