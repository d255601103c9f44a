"""Matrices of ages and years, as actuaries and R save them."""

import numpy as np
import pandas as pd
import pytest

import pyrlt
from tests.read_helpers import counts_in, read_given_tables, save

MEN = {"table": "deaths", "fill": {"sex": "male"}}
OF_RATES = MEN | {"table": "death_rates"}


def matrix(ages=range(60, 72)):
    """Its counts look like years."""
    return pd.DataFrame({year: [year - 30 + 2 * age for age in ages] for year in (1990, 1991)}, ages)


def by_year_and_age(folder):
    return counts_in(folder, "deaths").droplevel(["region", "sex"]).rename(int).to_dict()


SAVED = {
    "ages across": lambda frame: frame.T.to_csv(index_label="Year"),
    "ages across, no corner": lambda frame: frame.T.to_csv(),
    "ages across, with R's X": lambda frame: frame.T.add_prefix("X").to_csv(),
    "ages down, no corner": lambda frame: frame.to_csv(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_matrix_of_adult_ages_is_read_either_way_round(bring, out, tmp_path, form):
    bring(SAVED[form](matrix()), **MEN)
    assert by_year_and_age(out) == matrix().unstack().to_dict()
    (tmp_path / "m.csv").write_text(SAVED[form](matrix() / 1e5))
    rows = read_given_tables(tmp_path / "m.csv", fill={"indicator": "mx"}).rows.astype({"period": int})
    assert rows.set_index(["period", "first_age"])["value"].to_dict() == (matrix() / 1e5).unstack().to_dict()


@pytest.mark.parametrize(("form", "place"), [("ages across", "columns"), ("ages down, no corner", "column A")])
@pytest.mark.parametrize("ages", [range(1, 13), range(60, 63)], ids=["from 1", "few"])
def test_numbers_that_may_be_codes_are_ages_only_if_the_user_says_so(bring, written, form, place, ages):
    text = SAVED[form](matrix(ages) / 1e5)
    with pytest.raises(pyrlt.InputError, match=f"no ages under a heading.*'{place}'"):
        bring(text, **OF_RATES)
    bring(text, columns={"age": place}, **OF_RATES)
    assert written("death_rates")["age"].tolist() == [*map(str, ages)] * 2


def test_row_numbers_beside_unknown_ages_are_no_ages(bring):
    frame = matrix()
    frame.insert(0, "Wiek", frame.index - 1)
    with pytest.raises(pyrlt.InputError, match="no ages under a heading"):
        bring(frame.to_csv(), **MEN)


@pytest.mark.parametrize("first", ["", "young"])
def test_a_first_age_that_is_not_known_is_not_left_out(bring, first):
    with pytest.raises(pyrlt.InputError):
        bring(SAVED["ages across"](matrix().rename({60: first})), **MEN)


def workbook(folder, names, title=""):
    sheets = {name: [[title], ["Age", 2020, 2021], ["0+", n, n]] for n, name in enumerate(names, 1)}
    return save(folder / "a.xlsx", sheets)


def test_a_sheet_that_is_named_for_a_sex_has_it(tmp_path, out, written):
    pyrlt.import_files(workbook(tmp_path, names := ["Males", "Females"]), out, table="deaths", sheet=names)
    assert set(written("deaths")[["sex", "deaths"]].itertuples(index=False)) == {("male", 1), ("female", 2)}


@pytest.mark.parametrize(("names", "title"), [(["UK males", "UK females"], ""), (["Males", "Females"], "Women")])
def test_a_sheet_that_leaves_doubt_is_shown_and_offered(tmp_path, out, written, names, title):
    file = workbook(tmp_path, names, title)
    with pytest.raises(pyrlt.InputError, match=f"""(?s)"sex": "sheet".*sheet '{names[0]}' was understood"""):
        pyrlt.import_files(file, out, table="deaths", sheet=names)
    pyrlt.import_files(file, out, table="deaths", sheet=names, columns={"sex": "sheet"})
    assert set(written("deaths")[["sex", "deaths"]].itertuples(index=False)) == {("male", 1), ("female", 2)}


def test_imported_death_rates_are_central_rates(bring, out):
    bring((matrix() / 1e5).to_csv(), **OF_RATES)
    file = out / "death_rates.csv"
    rows = read_given_tables(file).rows
    assert set(rows["quantity"]) == {"mx"}
    assert rows["value"].tolist() == (matrix() / 1e5).unstack().tolist()
    assert set(read_given_tables(file, columns={"qx": "rate"}).rows["quantity"]) == {"qx"}
    for text in ("Probabilities of dying\n" + file.read_text(), "age,rate\n60,0.01\n61,0.02\n"):
        file.write_text(text)
        with pytest.raises(pyrlt.InputError, match="'qx' is missing"):
            read_given_tables(file)


def test_logarithms_of_rates_are_named_as_the_cause(bring, tmp_path):
    logs = np.log(matrix() / 1e5).rename_axis("age")
    long = logs.reset_index().melt("age", var_name="year", value_name="rate").assign(sex="male")
    for read in (
        lambda: bring(logs.to_csv(), **OF_RATES),
        lambda: pyrlt.load(death_rates=long),
        lambda: pyrlt.from_rates(long, engine="python"),
    ):
        with pytest.raises(pyrlt.InputError, match=r"is negative.*logarithms"):
            read()
