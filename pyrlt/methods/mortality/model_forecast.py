"""The forecast of a mortality model."""

import numpy as np

from pyrlt.methods.arrays import Array, Arrays
from pyrlt.methods.contract import ARIMA, CLOSED_STATISTIC, Input, Output, Reason, Routine
from pyrlt.methods.mortality.forecast_arima import BOUND, GRID
from pyrlt.methods.mortality.terms import CLIPPED, INDICES, LOADINGS, RATES_AHEAD

FEWEST_CHANGES, FEWEST_COHORT_CHANGES = 2, 5


def model_forecast(ax: Array, bx: Array, kt: Array, gc: Array, reverting: Array, horizon: float) -> Arrays:
    """Forecasts log death rates by carrying on a fitted model's period indices k and its cohort effect g.

        k(t+1)      = k(t) + drift + error,  or persistence k(t) + error if it reverts
        g(c+1)-g(c) = mu + phi (g(c) - g(c-1) - mu) + error         ARIMA(1,1,0) with drift, by exact likelihood
        log m(x,t)  = a(x) + sum of b(x) k(t) + g(t - x)

    The forecast starts from the fitted rates. Its variance comes from the past innovations, and takes the parameters as
    known.
    """
    count, ahead, ages = len(ax), np.arange(1, int(horizon) + 1), ax.shape[1]
    shapes = {"log_m": (len(ahead), ages), "sd": ahead.shape, "shocks": kt.shape[1:], "cohort_shocks": gc.shape[1:]}
    shapes |= dict.fromkeys(("drift", "persistence"), kt.shape[1:2])
    shapes |= dict.fromkeys(("status", "cohort_drift", "cohort_persistence"), ())
    found = {name: np.zeros((count, *shape)) for name, shape in shapes.items()}
    for s in range(count):
        changes = np.where(reverting[s] == 1, np.isfinite(np.diff(kt[s])).sum(1), np.isfinite(kt[s]).sum(1) - 1)
        g, has_cohorts = gc[s, CLIPPED:-CLIPPED], np.isfinite(gc[s]).any()
        if changes.min() < FEWEST_CHANGES or (has_cohorts and len(g) <= FEWEST_COHORT_CHANGES):
            found["status"][s] = 1
            continue
        for j, k in enumerate(kt[s]):
            process = _autoregression(k) if reverting[s, j] else _walk(k)
            found["drift"][s, j], found["persistence"][s, j], found["shocks"][s, j] = process
        drift, persistence = found["drift"][s], found["persistence"][s]
        found["log_m"][s] = ax[s] + (kt[s, :, -1] * persistence ** ahead[:, None] + drift * ahead[:, None]) @ bx[s]
        responses = (persistence ** (ahead[:, None] - 1) * bx[s].mean(axis=1)) @ found["shocks"][s]
        variance = (responses**2).sum(axis=1).cumsum()
        if has_cohorts:
            mean, phi, shocks = _cohort_process(np.diff(g))
            found["cohort_drift"][s], found["cohort_persistence"][s] = mean, phi
            found["cohort_shocks"][s, CLIPPED + 1 : -CLIPPED] = shocks
            powers = phi ** np.arange(len(ahead) + CLIPPED)
            future = g[-1] + (mean + (g[-1] - g[-2] - mean) * phi * powers).cumsum()
            birth = np.subtract.outer(ahead, np.arange(ages)) + gc.shape[1] - 1
            found["log_m"][s] += np.concatenate([gc[s, :-CLIPPED], future])[birth]
            # An innovation reaches one more of the ages each year.
            response = np.convolve(powers.cumsum(), np.full(ages, 1 / ages))[: len(powers)]
            variance += (shocks**2).sum() * (response**2).cumsum()[CLIPPED:]
        found["sd"][s] = np.sqrt(variance)
    return found


def _walk(k: Array) -> tuple[float, float, Array]:
    years, shocks = np.flatnonzero(np.isfinite(k)), np.zeros(len(k))
    spans, drift = np.diff(years), (k[-1] - k[0]) / (len(k) - 1)
    shocks[years[1:]] = (np.diff(k[years]) - drift * spans) / np.sqrt(spans * (len(spans) - 1))
    return drift, 1.0, shocks


def _autoregression(k: Array) -> tuple[float, float, Array]:
    later, shocks = np.flatnonzero(np.isfinite(np.diff(k))) + 1, np.zeros(len(k))
    phi = np.clip(k[later] @ k[later - 1] / (k[later - 1] @ k[later - 1]), -BOUND, BOUND)
    shocks[later] = (k[later] - phi * k[later - 1]) / np.sqrt(len(later) - 1)
    return 0.0, float(phi), shocks


def _cohort_process(changes: Array) -> tuple[float, float, Array]:
    """Fits an AR(1) with a mean by exact likelihood. With no gaps, Prais and Winsten's transform gives that."""
    from scipy import optimize

    if changes.std(ddof=1) < 1e-9:
        return changes.mean(), 0.0, np.zeros(len(changes))
    both = np.stack([changes, np.ones(len(changes))])

    def fit(phi: float) -> tuple[float, float, Array]:
        y, x = np.column_stack([both[:, 0] * np.sqrt(1 - phi**2), both[:, 1:] - phi * both[:, :-1]])
        mean = x @ y / (x @ x)
        return mean, phi, (y - mean * x) / np.sqrt(len(y))

    def loss(phi: float) -> float:
        return float(len(changes) * np.log((fit(phi)[2] ** 2).sum()) - np.log(1 - phi**2))

    best = int(np.argmin([loss(phi) for phi in GRID]))
    bounds = GRID[max(best - 1, 0)], GRID[min(best + 1, len(GRID) - 1)]
    return fit(optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-10}).x)


MODEL_FORECAST = Routine.of(
    model_forecast,
    source="docs/mortality-models.md#the-forecast",
    inputs=(
        Input("ax", ("fitted_age",), "from mortality_model"),
        Input("bx", LOADINGS, "likewise"),
        Input("kt", INDICES, "likewise; known in the first and the last year"),
        Input("gc", ("birth_year",), "likewise; missing for three cohorts at each end, or for all"),
        Input("reverting", ("period_term",), "1 for a k that is an AR(1) about 0, and 0 for a random walk"),
    ),
    settings={"horizon": "how many years beyond the last fitted one"},
    outputs=(
        Output("log_m", RATES_AHEAD, ARIMA, "the central forecast", finite=True),
        Output("sd", ("year_ahead",), ARIMA, "the standard deviation of its mean over the ages", finite=True),
        Output("drift", ("period_term",), CLOSED_STATISTIC, "0 for an AR(1)", finite=True),
        Output("persistence", ("period_term",), CLOSED_STATISTIC, "1 for a random walk", finite=True),
        Output("shocks", INDICES, CLOSED_STATISTIC, "innovations, whose squares sum to the variance", finite=True),
        Output("cohort_drift", (), ARIMA, "the mean change of g; 0 with no g", finite=True),
        Output("cohort_persistence", (), ARIMA, "the AR coefficient of its changes", finite=True),
        Output("cohort_shocks", ("birth_year",), ARIMA, "as shocks; 0 where there is none", finite=True),
    ),
    refusals={1: Reason("there are too few years or cohorts for a forecast", "fit more years, or leave fewer out")},
    sizes={"year_ahead": "horizon"},
)
