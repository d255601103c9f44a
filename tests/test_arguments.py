"""The forms that the arguments of the public functions may take."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from pandas.testing import assert_frame_equal

import pyrlt

ONE = {"region": "X", "sex": "male", "engine": "python"}
RATES = pd.DataFrame({"sex": "male", "age": range(101), "qx": [*np.linspace(0.001, 0.4, 100), 1]})


def as_polars(frame):
    return pl.from_pandas(frame).with_columns(pl.col("sex").cast(pl.Categorical))


FORMS = {
    "series": lambda frame: frame.set_index(list(frame.columns[:-1])).iloc[:, 0],
    "index": lambda frame: frame.set_index(["sex", "age"]),
    "index and column": lambda frame: frame.set_index("age", drop=False).set_index("sex", append=True),
    "unnamed level": lambda frame: frame.set_index("sex", append=True),
    "polars": as_polars,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.slow
def test_a_frame_may_take_other_forms(form, small):
    population = small["population"]
    loaded = pyrlt.load(small, population=form(population))
    assert_frame_equal(loaded.table("population"), pyrlt.load(small).table("population"))
    expected = pyrlt.from_rates(RATES, engine="python").life_tables
    assert_frame_equal(pyrlt.from_rates(form(RATES), engine="python").life_tables, expected)
    for factor in (1, 1.01):
        old = expected[["sex", "age"]].assign(ex=expected["ex"] * factor)
        assert pyrlt.validate(rates=form(RATES), against=form(old), engine="python").passed == (factor == 1)


@pytest.mark.parametrize(
    ("given", "error"),
    [
        (pd.Series([0.1]), "rates is a Series with no name"),
        ({"qx": [0.1]}, "rates must be a pandas or polars data frame, or a pandas Series, and not dict"),
        (pl.LazyFrame({"qx": [0.1]}), "and not LazyFrame"),
        (pl.Series("qx", [0.1]), "or a pandas Series, and not Series"),
    ],
)
def test_what_is_no_frame_is_refused(given, error):
    with pytest.raises(pyrlt.InputError, match=error):
        pyrlt.from_rates(given)


@pytest.mark.parametrize(
    ("given", "periods"),
    [
        ((2022, 2024), ["2022-2024"]),
        ((np.int64(2024), 2024), ["2024"]),
        ([(2021, 2022), "2023-2024"], ["2021-2022", "2023-2024"]),
        (((2021, 2022), (2023, 2024)), ["2021-2022", "2023-2024"]),
        ([2022, 2024], ["2022", "2024"]),
        (("2022", "2024"), ["2022", "2024"]),
    ],
)
def test_a_tuple_of_two_years_is_a_period_and_a_list_is_several(given, periods):
    assert pyrlt.Settings(tables={"periods": given}).tables.periods == periods


def test_a_pair_of_years_serves_wherever_a_period_does(small):
    tables = pyrlt.life_tables(small, (2021, 2024), **ONE)
    assert tables.life_expectancy["period"].tolist() == ["2021-2024"]
    assert tables.plot(period=(2021, 2024)).axes
    filled = pyrlt.from_rates(RATES, fill={"period": (2016, 2018)}, engine="python")
    assert filled.life_expectancy["period"].tolist() == ["2016-2018"]
    with pytest.raises(pyrlt.InputError, match="its first and last year"):
        pyrlt.life_tables(small, (2024, 2021), **ONE)


@pytest.mark.parametrize("name", ["life_tables", "project", "backtest", "compare", "from_rates", "validate", "check"])
def test_an_unknown_option_is_a_type_error(name):
    with pytest.raises(TypeError, match=rf"{name}\(\) got an unexpected keyword argument 'setings'. Did you mean 'set"):
        getattr(pyrlt, name)("data", setings={})


def test_an_option_of_another_function_is_a_type_error():
    with pytest.raises(TypeError, match="'xlsx'"):
        pyrlt.compare("data", xlsx=True)
