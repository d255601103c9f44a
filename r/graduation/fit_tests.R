#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' exposure <- matrix(5000, 1, 100)
#' fit_tests(deaths = round(exposure * q), exposure, q, coefficients = 2)$ljung_box_p
fit_tests <- function(deaths, exposure, q, coefficients) {
  statistics <- c(
    "groups", "chi_square", "chi_square_p", "signs_p", "runs_p", "box_pierce_p", "ljung_box_p",
    "objective", "deviance", "aic", "bic", "kolmogorov_smirnov"
  )
  values <- matrix(NA_real_, nrow(q), length(statistics), dimnames = list(NULL, statistics))
  values[, "groups"] <- 0
  usable <- round(exposure, 6) > 0 & q > 0 & q < 1 & !is.na(deaths)
  for (i in which(rowSums(usable, na.rm = TRUE) > 0)) {
    ages <- which(usable[i, ])
    found <- c(
      tests_on_groups(deaths[i, ages], exposure[i, ages], q[i, ages], coefficients[i]),
      tests_on_ages(deaths[i, ages], exposure[i, ages], q[i, ages], coefficients[i])
    )
    values[i, names(found)] <- found
  }
  values[!is.finite(values)] <- NA_real_
  c(list(status = numeric(nrow(q))), as.list(as.data.frame(values)))
}

tests_on_groups <- function(deaths, exposure, q, coefficients) {
  expected <- exposure * q
  sums <- rowsum.default(cbind(deaths - expected, expected * (1 - q)), tests_group_ages(expected), reorder = FALSE)
  dimnames(sums) <- NULL
  excess <- sums[, 1]
  residuals <- excess / sqrt(sums[, 2])
  groups <- length(residuals)
  chi_square <- sum(residuals^2)
  freedom <- groups - coefficients
  overall <- c(
    groups = groups,
    chi_square = chi_square,
    chi_square_p = if (isTRUE(freedom >= 1)) stats::pchisq(chi_square, freedom, lower.tail = FALSE) else NA_real_
  )
  # The residuals of an exact fit are rounding error, whose pattern means nothing.
  if (!is.finite(chi_square) || chi_square < 1e-6 * groups) {
    return(overall)
  }
  positive <- excess[round(excess, 6) != 0] > 0
  c(
    overall,
    signs_p = tests_signs(positive),
    runs_p = tests_runs(positive),
    tests_portmanteau(residuals)
  )
}

# The group of each age. A group closes once it expects five deaths. The loop is worth compiling even for a few series.
tests_group_ages <- compiler::cmpfun(function(expected) {
  # The least sum that rounds to 5 at six decimals; round() itself would be most of this loop's time.
  enough <- 5 - 5e-7
  group <- integer(length(expected))
  closed <- 0L
  so_far <- 0
  for (i in seq_along(expected)) {
    group[i] <- closed + 1L
    so_far <- so_far + expected[i]
    if (so_far >= enough) {
      closed <- closed + 1L
      so_far <- 0
    }
  }
  # A short last group joins the one before.
  pmin.int(group, max(closed, 1L))
})

tests_signs <- function(positive) {
  if (length(positive) < 2) {
    return(NA_real_)
  }
  stats::binom.test(sum(positive), length(positive))$p.value
}

# The runs test of Wald and Wolfowitz, in its normal approximation. Base R has none.
tests_runs <- function(positive) {
  n <- length(positive)
  pairs <- 2 * sum(positive) * sum(!positive)
  variance <- pairs * (pairs - n) / (n^2 * (n - 1))
  if (!isTRUE(variance > 0)) {
    return(NA_real_)
  }
  runs <- 1 + sum(positive[-1] != positive[-n])
  2 * stats::pnorm(-abs(runs - 1 - pairs / n) / sqrt(variance))
}

tests_portmanteau <- function(residuals) {
  lags <- min(10, length(residuals) %/% 5)
  if (lags == 0) {
    return(NULL)
  }
  residuals <- stats::ts(cbind(residuals)) # once, where acf() would do it for each test
  types <- c(box_pierce_p = "Box-Pierce", ljung_box_p = "Ljung-Box")
  statistics <- vapply(types, function(type) stats::Box.test(residuals, lags, type)$statistic, 0)
  # Box.test()'s own p-value is 1 less the lower tail, which rounds a very small one to 0.
  stats::pchisq(statistics, lags, lower.tail = FALSE)
}

tests_on_ages <- function(deaths, exposure, q, coefficients) {
  expected <- exposure * q
  survivors <- exposure - deaths
  objective <- -sum(deaths * log(q) + survivors * log1p(-q))
  gaps <- cumsum(deaths) / sum(deaths) - cumsum(expected) / sum(expected)
  excess <- deaths - expected
  log_ratio <- tests_log_ratio(deaths, expected, excess) + tests_log_ratio(survivors, exposure * (1 - q), -excess)
  c(
    objective = objective,
    deviance = 2 * log_ratio,
    aic = 2 * objective + 2 * coefficients,
    bic = 2 * objective + coefficients * log(length(q)),
    kolmogorov_smirnov = if (round(sum(deaths), 6) > 0) max(abs(gaps)) else NA_real_
  )
}

# The sum of observed log(observed / expected), with 0 log 0 = 0. Survivors are many and close to those expected,
# so a ratio near 1 is taken from the excess, which has kept its digits.
tests_log_ratio <- function(observed, expected, excess) {
  near <- abs(excess) < expected / 2
  far <- !near & observed > 0
  sum(observed[near] * log1p(excess[near] / expected[near])) + sum(observed[far] * log(observed[far] / expected[far]))
}
