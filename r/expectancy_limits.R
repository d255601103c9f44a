# Confidence limits of e0 and e65 by the delta method, for binomial deaths.

expectancy_limits <- function(expectancy, influence, q, exposure, dispersion, level) {
  variance <- exposure * q * (1 - q)
  variance[is.na(variance) | round(exposure, 6) <= 0] <- 0
  standard_error <- sqrt(dispersion * rowSums(sweep(influence^2, c(1, 3), variance, "*"), dims = 2))
  margin <- stats::qnorm((1 + level) / 2) * standard_error
  list(
    status = numeric(nrow(q)),
    standard_error = standard_error,
    lower = pmax(expectancy - margin, 0),
    upper = expectancy + margin
  )
}
