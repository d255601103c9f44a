"""Terms that several of this family's contracts share."""

from pyrlt.methods.contract import ITERATED_STATISTIC, Input, Output, Reason, Tolerance

REGIONAL_TERMS = ("intercept", "log_reference", "age", "time", "age_time")  # b0 to b4 of relate_mortality
CLIPPED = 3  # the oldest and the youngest cohorts that have no weight

# The axes of a model's counts, of its b(x) and of its k(t); then of its forecast at the fitted ages, and at all.
CELLS, LOADINGS, INDICES = ("year", "fitted_age"), ("period_term", "fitted_age"), ("period_term", "year")
RATES_AHEAD, ALL_AHEAD = ("year_ahead", "fitted_age"), ("year_ahead", "age")

LINK = {"link": '"log", or "logit": then logit q stands for log m, and the exposure is the number at risk'}
TOO_MANY_DEATHS = Reason(
    "a cell has more deaths than people at risk", 'fit younger ages, or set mortality.exposure = "initial"'
)

CRITERIA = (
    Output("aic", (), ITERATED_STATISTIC, "-2 log-likelihood + 2 parameters", diagnostic=True),
    Output("bic", (), ITERATED_STATISTIC, "-2 log-likelihood + log(fitted cells) parameters", diagnostic=True),
)

INDEX = Input("k", ("year",), "one value a calendar year; missing in a year left out, but not in the first or last")


def forecast(tolerance: Tolerance) -> tuple[Output, ...]:
    """Describes the outputs of a forecast of an index."""
    return (
        Output("mean", ("year_ahead",), tolerance, "the forecast", finite=True),
        Output("lower", ("year_ahead",), tolerance, "its lower limit", finite=True),
        Output("upper", ("year_ahead",), tolerance, "its upper limit", finite=True),
        Output("drift", (), tolerance, "mean yearly change; 0 in a model without", diagnostic=True),
        Output("sigma", (), tolerance, "standard deviation of a year's innovation", diagnostic=True),
    )
