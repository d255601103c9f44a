expectancy_limits <- function(expectancy, influence, q, exposure, dispersion, level, group_error) {
  variance <- exposure * q * (1 - q)
  variance[is.na(variance) | round(exposure, 6) <= 0] <- 0
  of_ages <- rowSums(sweep(influence^2, c(1, 3), variance, "*"), dims = 2)
  standard_error <- sqrt(dispersion * (of_ages + group_error^2))
  margin <- stats::qnorm((1 + level) / 2) * standard_error
  list(
    status = numeric(nrow(q)),
    standard_error = standard_error,
    lower = pmax(expectancy - margin, 0),
    upper = expectancy + margin
  )
}
