#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' exposure <- matrix(5000, 1, 100)
#' check_graduation(deaths = round(1.3 * exposure * q), exposure, q)$misfit
check_graduation <- function(deaths, exposure, q) {
  band <- cut(seq_len(ncol(q)) - 1, c(0, 45, 85, Inf), right = FALSE)
  by_band <- function(counts) t(rowsum(t(replace(counts, is.na(q), 0)), band))
  observed <- by_band(deaths)
  expected <- by_band(exposure * q)
  variance <- exposure * q * (1 - q)
  list(
    status = numeric(nrow(q)),
    misfit = deaths_missed(observed, expected, times = 1.25, residual = 3) +
      deaths_missed(observed, expected, times = 2, residual = 4),
    residual = (deaths - exposure * q) / sqrt(ifelse(variance > 0, variance, NA_real_)),
    expected = expected,
    observed = observed,
    person_years = rowSums(exposure - deaths / 2)
  )
}

# Whether one count is over so many times the other, with a Poisson deviance residual over the limit.
deaths_missed <- function(observed, expected, times, residual) {
  observed <- round(observed, 6)
  expected <- round(expected, 6)
  deviance <- stats::poisson()$dev.resids(observed, expected, 1)
  pmax(observed, expected) > times * pmin(observed, expected) & deviance > residual^2
}
