"""The quantiles of simulated paths that are published, by the name of their column."""

QUANTILES = {"median": 0.5, "lower_80": 0.1, "upper_80": 0.9, "lower_95": 0.025, "upper_95": 0.975}
REMNANT = 1e-4  # of a cohort, that may outlive the known years
