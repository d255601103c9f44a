"""The graduation of crude quotients."""

from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.errors import InputError, suggest
from pyrlt.labelled import cells_where
from pyrlt.methods.graduation.models import GRADUATIONS, section_of
from pyrlt.options import StepOptions
from pyrlt.reading.frames import Frame
from pyrlt.steps.crude_rates import as_rows, crude_columns
from pyrlt.steps.frames import By, Keyed, keyed, require_rows
from pyrlt.steps.mortality_counts import READS, ages_of, observed, with_counts
from pyrlt.steps.running import step
from pyrlt.tables import graduations
from pyrlt.tables.diagnostics import check_graduation, warn_of_poor_fits
from pyrlt.tables.frames import COLUMNS


class Graduated(NamedTuple):
    """The frames that `graduate` gives with details=True."""

    rates: pd.DataFrame
    models: pd.DataFrame
    coefficients: pd.DataFrame


def graduate(
    rates: Frame,
    method: str = "lgm",
    *,
    standard: Frame | None = None,
    details: bool = False,
    by: By = None,
    **options: Unpack[StepOptions],
) -> pd.DataFrame | Graduated:
    """Smooths the probabilities of dying at the ages below 100, and checks the result against the deaths.

    LGM fits 30 Gompertz-Makeham models of the odds, q / (1 - q) = polynomial + exp(polynomial), and chooses one. It
    keeps the crude q at age 0. Brass and TOPALS bend a standard to the deaths, and so suit small populations.
    Whittaker-Henderson smooths the log death rates, and Heligman-Pollard fits a law of eight parameters. Both take
    counts of only some ages, such as 55 to 89. docs/methods.md, docs/small-area-methods.md and docs/graduations.md
    have the details.

    Parameters
    ----------
    rates : data frame
        What `crude` gives or takes.
    method : str
        "lgm", "brass", "topals", "whittaker", "heligman-pollard" or "own".
        King-Karup starts from a census and closes its own table, so only `life_tables` has it.
    standard : data frame, optional
        For Brass and TOPALS: `age` and `qx`, from age 0, such as a larger area's graduated table. It may have fewer
        key columns than `rates`, or other values in one: a nation's table by sex serves all its regions.
    details : bool
        Whether to give the models and their coefficients too.
    by : str or list of str, optional
        The key columns. By default they are all the further columns that hold labels.
    **options
        The options of every step, such as `engine` and `settings`. It reads the section of its method, such as
        `{"lgm.order": (3, 6)}`, and what `crude` reads.

    Returns
    -------
    DataFrame
        The columns of `crude`, with the graduated `qx` beside `crude_qx`, and the standardised `residual`. From age
        100 on, `qx` stays crude. With `details`, the result has this frame as `rates`, and beside it `models` and
        `coefficients`, which are like graduation.csv and coefficients.csv.

    Raises
    ------
    InputError
        If a row is lacking, or the graduation of a series fails or misses its deaths by far.
    MismatchError
        If R and Python disagree.

    Examples
    --------
    >>> from pyrlt import steps
    >>> rates = steps.crude("data", region="X1", sex="female", engine="python")
    >>> fit = steps.graduate(rates, details=True, engine="python")
    >>> fit.rates.query("age in (10, 11, 80)")[["age", "deaths", "crude_qx", "qx"]].round(5)
        age  deaths  crude_qx       qx
    10   10     0.0   0.00000  0.00010
    11   11     0.0   0.00000  0.00011
    80   80   419.0   0.04368  0.04617
    >>> fit.models.query("chosen")[["model", "chi_square_p"]].round(2)
           model  chi_square_p
    17  LGM(2,7)          0.12

    No girl of 10 or 11 happened to die in this region, and the curve gives those ages a risk of about 1 in 10,000.
    The chi-square test finds no fault with the model that was chosen.
    """
    known = [name for name, entry in GRADUATIONS.items() if entry.routine and not entry.of_census]
    if method not in known:
        raise InputError(f"method: '{method}' is not one of {', '.join(known)}.{suggest(str(method), known)}")
    if (standard is None) == bool(GRADUATIONS[method].standard):
        remedy = "needs a standard. Give one" if standard is None else "takes no standard. Leave it out"
        raise InputError(f"standard: {method} {remedy}, or choose another method.")
    given = with_counts("rates", rates, by, "deaths")
    with step(options, (section_of(method), *READS)) as context:
        batch = observed(context, given)
        crude, columns = batch.crude, crude_columns(given, batch).rename(qx="crude_qx")
        if earlier := next((name for name in ("crude_qx", "qx") if name in given.figures), None):
            _require_quotients_of_the_counts(given.figures[earlier], crude["q"])
            columns["crude_qx"] = given.figures[earlier].where(columns["crude_qx"].notnull())
            crude["q"] = columns["crude_qx"].sel(age=crude["age"])
        curve = np.nan if standard is None else _standard(given, standard, crude)
        graduated = graduations.graduate(context, crude, method, curve)
        residuals = check_graduation(context, crude, graduated["q"])
        warn_of_poor_fits(context, residuals)

        age = columns["age"]
        fitted = (age < crude["top"]) & columns["deaths"].notnull()
        columns["ax"] = given.figures.get("ax", columns["ax"]).fillna(columns["ax"])
        columns["qx"] = graduated["q"].reindex(age=age).where(fitted, columns["crude_qx"])
        columns["ax"] = graduations.with_graduated_ax(columns["ax"], columns["qx"], graduated)
        columns["residual"] = residuals["residual"].reindex(age=age).where(fitted)
        frame = context.gives(as_rows(given, columns.drop_vars("mx", errors="ignore")))
        return Graduated(frame, *map(context.gives, _fits(given, graduated))) if details else frame


def _require_quotients_of_the_counts(given: xr.DataArray, of_counts: xr.DataArray) -> None:
    """Refuses quotients that were changed, which a fit to the counts would ignore. Conventions differ by less."""
    differs = (abs(given - of_counts) > 0.03 * of_counts + 1e-5) & (given["age"] > 0)
    for series, age in cells_where(differs, "series", "age"):
        raise InputError(
            f"rates has a {given.name} that its counts do not give, for {series}, age {age}, and a graduation fits the "
            f"counts. Drop the column {given.name} and change the counts, or change qx after graduating."
        )


def _standard(given: Keyed, standard: Frame, crude: xr.Dataset) -> xr.DataArray:
    if ages_of(given.figures["deaths"])[0].any():
        raise InputError('rates does not start at age 0, as a method with a standard needs. Use method="lgm".')
    q = given.matched(keyed("standard", standard, ["qx"]))["qx"].reindex(age=crude["age"])
    require_rows("standard", q, q["age"] < crude["top"])
    q = q.where(q["age"] < crude["top"])
    if ((q == 0) | (q == 1)).any():
        raise InputError("standard has a qx of 0 or 1 at an age that is graduated. Graduate it first.")
    return q


def _fits(given: Keyed, graduated: xr.Dataset) -> tuple[pd.DataFrame, pd.DataFrame]:
    models, terms = (
        given.frame(**{name: graduated[name] for name in COLUMNS[file] if name in graduated.data_vars})
        for file in ("graduation", "coefficients")
    )
    return models.astype({"chosen": bool}), terms.dropna(subset="estimate", ignore_index=True).astype({"chosen": bool})
