"""Terms that several of this family's contracts share."""

from pyrlt.methods.contract import EXACT, Input, Output, Tolerance

# The census method and its influence.
DEATHS = Input("deaths", ("cohort_age",), "deaths of all the period's years; missing where single ages stop")
POPULATION = Input("population", ("cohort_age",), "the count; missing where single ages stop")
SETTINGS = {"years": "length of the period", "last_age": "oldest age graduated, from 65 to 84"}

# The graduations on a standard. The last three are TOPALS's.
STANDARD = Input("standard", ("age",), "the standard's q, in (0, 1); missing where its data stop")
GROUP = Input("group", ("age",), "first age of the group in which the age's deaths were reported; itself if single")
KNOTS = Input("knots", ("knot",), "ages of the spline's knots, rising; the same for every series")
PENALTY = {"penalty": "weight of the squared differences between neighbouring offsets; above 0"}

# The influences of a death.
SLOPE = Input("slope", ("indicator", "age"), "from expectancy_slopes")
# In a nation, one death moves e0 by 1e-5 years.
INFLUENCE = Output(
    "influence", ("indicator", "age"), Tolerance(1e-6, 1e-11), "years gained with one more death", finite=True
)

# The "model" axis of graduate_lgm, and the "term" axes of the graduations.
LGM_ORDERS = tuple((r, s) for r in range(5) for s in range(2, 8))
LGM_TERMS = (*(f"A{i}" for i in range(4)), *(f"B{i}" for i in range(7)))
HELIGMAN_POLLARD_TERMS = tuple("ABCDEFGH")
BRASS_TERMS = ("alpha", "beta", "age", "age_squared")

# What fit_tests gives, and graduate_lgm for each of its models.
FIT_STATISTICS = {
    "groups": "number of age groups that each expect 5 deaths",
    "chi_square": "sum of the groups' squared residuals",
    "chi_square_p": "its p-value",
    "signs_p": "p-value of the signs test",
    "runs_p": "p-value of the runs test",
    "box_pierce_p": "p-value of the Box-Pierce test",
    "ljung_box_p": "p-value of the Ljung-Box test",
    "objective": "minus the binomial log-likelihood, without its constant",
    "deviance": "binomial deviance",
    "aic": "2 objective + 2 coefficients",
    "bic": "2 objective + coefficients log(ages fitted)",
    "kolmogorov_smirnov": "largest gap between the cumulated shares of observed and expected deaths",
}


def fit_statistics(axes: tuple[str, ...], tolerance: Tolerance) -> tuple[Output, ...]:
    return tuple(
        Output(name, axes, EXACT if name == "groups" else tolerance, meaning, diagnostic=True)
        for name, meaning in FIT_STATISTICS.items()
    )
