"""A mortality model, fitted to the user's deaths and exposure and forecast."""

import re
from numbers import Integral
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from pyrlt.data.ages import TOP, WIDTH
from pyrlt.errors import InputError, suggest
from pyrlt.labelled import Labelled, cells_where
from pyrlt.notes import year_spans
from pyrlt.options import StepOptions
from pyrlt.projection.death_rates import for_rates
from pyrlt.projection.models.forecast import Forecast
from pyrlt.projection.models.frames import STATISTICS, by_index
from pyrlt.projection.models.lee_carter import fit_lee_carter
from pyrlt.projection.models.of_rates import fit_rates
from pyrlt.projection.models.processes import years_after
from pyrlt.projection.models.stochastic import ALL_AGES, FAMILY, fit_family
from pyrlt.projection.scope import BOTH_SEXES, LONGEST_HORIZON
from pyrlt.projection.surface import FEWEST_YEARS
from pyrlt.reading.frames import Frame
from pyrlt.settings.resolve import nested_keys
from pyrlt.steps.frames import By, Keyed, keyed, require_rows
from pyrlt.steps.mortality_counts import ages_of, check_counts
from pyrlt.steps.mortality_rates import has_only_rates, rates_to_fit
from pyrlt.steps.running import step

MODELS = ("lee-carter", *FAMILY)
FEWEST_AGES = 4
OF_JUMP_OFF = ("jump_off_penalty", "min_deaths")
READS = ("package", "link", "exposure", "conversion", "sexes", "drift_years", "jump_off", *OF_JUMP_OFF)
LEE_CARTER_READS = (*READS, "method", "refit_k", "age_pattern", "forecast", "coverage", "bx_penalty")


class MortalityFit(NamedTuple):
    """The frames that `fit_mortality` gives."""

    parameters: pd.DataFrame
    fitted: pd.DataFrame
    forecast: pd.DataFrame
    statistics: pd.DataFrame


def fit_mortality(
    counts: Frame,
    model: str = "lee-carter",
    *,
    horizon: int,
    ages: tuple[int, int | str] | None = None,
    sexes: str | None = None,
    by: By = None,
    **options: Unpack[StepOptions],
) -> MortalityFit:
    """Fits a mortality model to deaths and exposure, and forecasts its death rates, as `pyrlt.project` does.

    Deaths are Poisson with the mean E(x,t) m(x,t). Lee-Carter is

        log m(x,t) = a(x) + b(x) k(t)

    where b adds up to 1 and k to 0. k is forecast by a random walk with drift, and the rates move from the last
    year's along b, both smoothed over ages. The other models add further terms b(x) k(t) or a cohort effect g(t - x),
    and their forecasts start from the fitted rates. With `preset="textbook"` Lee-Carter does so too, and nothing is
    smoothed or pooled, as in StMoMo and demography. docs/mortality-models.md has the details.

    Parameters
    ----------
    counts : data frame
        `year`, `age`, `deaths` and `exposure`, the person-years lived, by single age. It takes five years or more.
        Every series needs the same years, and a year with no rows at all is left out of the fit. With the
        central death rates `mx` and no `deaths`, Lee-Carter alone is fitted, by the singular value decomposition.
        The result then has those rates as `crude_mx`, and no residuals, deviance, AIC or BIC.
    model : str
        "lee-carter", "cbd", "apc", "m7", "plat", "renshaw-haberman" or "li-lee". Li-Lee fits men and women together,
        and needs the column `sex`. For the convergent model, use `pyrlt.project` with only="mortality".
    horizon : int
        How many years to forecast after the last one.
    ages : pair, optional
        The first and the last age to fit, such as (60, 100). A last age such as "100+" takes in all older rows. By
        default they are those to 99 that lie below any open group, and for "cbd", "m7" and "plat" those from 55 to 89.
    sexes : str, optional
        "apart", the default; or "together", which adds up the rows of men and women, and calls their `sex` "total".
    by : str or list of str, optional
        The key columns. Each combination is fitted on its own. By default they are all the further columns that hold
        labels.
    **options
        The options of every step, such as `engine` and `settings`. In the section `mortality`, every model reads
        `package`, `link`, `exposure`, `conversion`, `drift_years` and `jump_off`, and with an observed jump-off
        `jump_off_penalty` and `min_deaths`. Lee-Carter also reads `method`, `refit_k`, `age_pattern`, `forecast`,
        `coverage` and `bx_penalty`.

    Returns
    -------
    parameters : pandas.DataFrame
        The keys, `parameter`, `index` and `value`. The index is an age, a year or a year of birth. Lee-Carter also has
        `bx_smoothed`, and `kt_forecast` with its limits `kt_lower` and `kt_upper`.
    fitted : pandas.DataFrame
        The keys, `year`, `age`, `deaths` and `exposure`, with the fitted rate `mx` and the deviance `residual`. A model
        with a cohort effect leaves both missing in the three oldest and the three youngest cohorts. The logit
        link adds the fitted `qx`. If the last age is an open group, a column `open` marks it, also in `forecast`.
    forecast : pandas.DataFrame
        The keys, `year`, `age`, the central rate `mx` and `qx`. One is the model's, and the other follows by
        `mortality.conversion`. These are the fitted ages, before any closure.
    statistics : pandas.DataFrame
        A row for each series, with its `deviance`, `aic`, `bic`, free `parameters` and the `drift` of the first k.
        Lee-Carter pools ages that have few deaths: `groups` says how many were fitted, and `common` is 1 where the
        data were too thin for more than one b.

    Raises
    ------
    InputError
        If a row is lacking, a figure is impossible, or a series cannot be fitted.
    MismatchError
        If R and Python disagree.

    Examples
    --------
    Death rates at the ages 60 to 89 follow Gompertz's law, and fall by 2% a year.

    >>> import numpy as np
    >>> import pandas as pd
    >>> from pyrlt import steps
    >>> counts = pd.DataFrame({"year": range(2005, 2025)}).merge(pd.DataFrame({"age": range(60, 90)}), how="cross")
    >>> rate = 0.01 * np.exp(0.1 * (counts["age"] - 60)) * 0.98 ** (counts["year"] - 2024)
    >>> counts = counts.assign(exposure=100_000, deaths=(100_000 * rate).round())
    >>> fit = steps.fit_mortality(counts, horizon=10, engine="python")
    >>> fit.statistics[["drift", "parameters"]].round(2)
       drift  parameters
    0  -0.61        78.0
    >>> fit.forecast.query("age == 60 and year in (2025, 2034)").round(5)
         year  age       mx       qx
    0    2025   60  0.00980  0.00975
    270  2034   60  0.00817  0.00814

    Each of the 30 ages has a b of about 1/30, so a drift of -0.61 lowers every log m by 0.02 a year. In ten years
    the rate at 60 thus falls from 0.01 to 0.00817.
    """
    if model in ("convergent", "own"):
        raise InputError(f'model: {model} runs only in a projection. Use pyrlt.project with only="mortality".')
    if model not in MODELS:
        raise InputError(f"model: '{model}' is not one of {', '.join(MODELS)}.{suggest(str(model), MODELS)}")
    if not (isinstance(horizon, Integral) and 1 <= horizon <= LONGEST_HORIZON):
        raise InputError(f"horizon: give a whole number of years from 1 to {LONGEST_HORIZON}, and not {horizon!r}.")
    fitter, reads = (fit_family, READS) if model in FAMILY else (fit_lee_carter, LEE_CARTER_READS)
    named = {"mortality.model": model, "mortality.sexes": sexes}
    with step(options, [f"mortality.{key}" for key in reads], named, "projection") as context:
        run, chosen = context.run, context.settings.mortality
        stated = nested_keys(options.get("settings") or {}).get("mortality", {})
        if model in FAMILY and chosen.jump_off != "observed" and (idle := [k for k in OF_JUMP_OFF if k in stated]):
            raise InputError(f"{model} reads mortality.{idle[0]} only with an observed jump-off. Leave it out.")
        along = ("sex", "year", "age") if model == "li-lee" or chosen.sexes == "together" else ("year", "age")
        by = None if by is None else [key for key in ([by] if isinstance(by, str) else by) if key not in along]
        if of_rates := has_only_rates(counts):
            chosen = for_rates(context.settings, [{"mortality": {**stated, "model": model}}]).mortality
        given = keyed("counts", counts, ["mx"] if of_rates else ["deaths", "exposure"], ["open"], along, by)
        fitted_ages, ends_open = _ages(given, model, ages)
        chosen = chosen.model_copy(update={"ages": (fitted_ages[0], f"{fitted_ages[-1]}+")}) if ends_open else chosen
        years = years_after(given.figures.year.sortby("year"), given.figures.year.max().item() + int(horizon))
        if of_rates:
            observed = {"crude_mx": rates_to_fit(given, fitted_ages, ends_open)}
            forecast, parameters, found = fit_rates(run, chosen, observed["crude_mx"], None, fitted_ages, years)
        else:
            check_counts(given, given.figures["deaths"], given.figures["exposure"])
            deaths, exposure = _counts(given, fitted_ages, ends_open, chosen.sexes == "together")
            observed = {"deaths": deaths, "exposure": exposure}
            forecast, parameters, found = fitter(run, chosen, deaths, exposure, fitted_ages, years)

        def rates(of: Forecast) -> Labelled:
            moved = of.rates(run, chosen.conversion)
            return {"mx": np.exp(of.log_rates(run, moved["log_m"], chosen.conversion)), "qx": moved["q"]}

        def by_age(**columns: xr.DataArray) -> pd.DataFrame:
            frame = given.frame(**{name: values.sel(age=fitted_ages) for name, values in columns.items()})
            return context.gives(frame.assign(open=frame["age"] == fitted_ages[-1]) if ends_open else frame)

        past = rates(forecast.in_the_past())
        past = past if chosen.link == "logit" else {"mx": past["mx"]}
        parts = [given.frame(value=by_index(*each)) for each in parameters.items()]
        reported = [name for name in (*STATISTICS, "parameters") if name in found]
        return MortalityFit(
            context.gives(pd.concat(parts, ignore_index=True)),
            by_age(**observed, **past, **({} if of_rates else {"residual": found["residuals"]})),
            by_age(**rates(forecast.sel(hypothesis="central"))),
            context.gives(given.frame(**{name: found[name].broadcast_like(found["status"]) for name in reported})),
        )


def _ages(given: Keyed, model: str, ages: tuple[int, int | str] | None) -> tuple[range, bool]:
    """Returns the ages to fit, and whether the last is an open group."""
    listed, top = given.figures.get_index("age"), int(given.open_from.fillna(WIDTH).min())
    known, chosen, ends_open = range(listed.min(), min(listed.max(), top) + 1), range(0), False
    if ages is None:
        first, last = FAMILY[model].ages if model in FAMILY else ALL_AGES
        chosen = range(max(first, known.start), min(last + 1, known.stop, top))
    elif np.shape(ages) == (2,) and (pair := re.fullmatch(r"([0-9]+) ([0-9]+)(\+?)", f"{ages[0]} {ages[1]}")):
        first, last = int(pair[1]), int(pair[2])
        chosen = range(first, last + 1) if first in known and last in known else range(0)
        ends_open = bool(pair[3]) or last == top
    if len(chosen) < FEWEST_AGES:
        has = year_spans(known) + "+" * (top in known)
        raise InputError(
            f"ages: {model} takes {FEWEST_AGES} ages or more, and counts has {has}. Give the first and the last of "
            "those to fit, or add ages."
        )
    _, oldest = ages_of(given.figures["mx" if "mx" in given.figures else "deaths"].max("year"))
    if ends_open and (given.open_from.isnull() & (oldest < TOP)).any():
        raise InputError(
            f"ages: {ages and ages[1]} needs everyone from that age on, but counts has no open group and stops below "
            f"{TOP}. Write its last age with a + if that is one, or fit single ages."
        )
    return chosen, ends_open


def _counts(given: Keyed, ages: range, ends_open: bool, together: bool) -> tuple[xr.DataArray, xr.DataArray]:
    """Returns the deaths and the exposure from age 0 to the last that is fitted."""
    figures = given.figures[["deaths", "exposure"]].sortby("year")
    if ends_open:
        oldest = figures.sel(age=figures.age >= ages[-1])
        for name, other in (("deaths", "exposure"), ("exposure", "deaths")):
            require_rows("counts", oldest[name], oldest[other].notnull())
        figures = figures.where(figures.age < ages[-1], oldest.sum("age", min_count=1))
    figures = figures.reindex(age=range(ages.stop))
    if "sex" in figures.dims:
        if set(figures.get_index("sex")) != set(BOTH_SEXES):
            fit = "a fit of both sexes together" if together else "li-lee"
            raise InputError(f"counts: {fit} takes the rows of men and of women, and no others. Keep or add those.")
        figures = figures.sel(sex=list(BOTH_SEXES))
    if figures.sizes["year"] < FEWEST_YEARS:
        raise InputError(f"counts has {figures.sizes['year']} years, and a fit takes {FEWEST_YEARS}. Add earlier ones.")
    for name in ("deaths", "exposure"):
        require_rows("counts", figures[name].sel(age=ages), remedy="Add it, or leave that age out with ages=.")
    if together:
        figures = figures.sum("sex", skipna=False).expand_dims(sex=["total"])
    for series, year in cells_where(figures.exposure.sel(age=ages).sum("age") == 0, "series", "year"):
        raise InputError(f"counts has no exposure at all for {series}, year {year}. Drop that year's rows.")
    unexposed = ((figures.deaths > 0) & (figures.exposure == 0)).sel(age=ages)
    for series, year, age in cells_where(unexposed, "series", "year", "age"):
        raise InputError(
            f"counts has deaths but no exposure for {series}, year {year}, age {age}. Correct the row, leave "
            "that age out with ages=, or end those in a younger open group."
        )
    return figures.deaths, figures.exposure
