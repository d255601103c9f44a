check_graduation <- function(deaths, exposure, q) {
  band <- findInterval(seq_len(ncol(q)) - 1, c(0, 45, 85))
  by_band <- function(counts) unname(t(rowsum(t(replace(counts, is.na(q), 0)), band)))
  expected <- by_band(exposure * q)
  observed <- by_band(deaths)
  deviance <- stats::poisson()$dev.resids(c(observed), c(expected), 1)
  misses_by <- function(factor, z) pmax(expected, observed) > factor * pmin(expected, observed) & deviance > z^2

  variance <- exposure * q * (1 - q)
  variance[which(variance <= 0)] <- NA
  list(
    status = numeric(nrow(q)),
    residual = (deaths - exposure * q) / sqrt(variance),
    expected = expected,
    observed = observed,
    misfit = misses_by(1.25, 3) + misses_by(2, 4) + 0,
    person_years = rowSums(exposure - deaths / 2)
  )
}
