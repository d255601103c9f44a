expectancy_limits <- function(expectancy, slope, influence, q, exposure, dispersion, group_error, level) {
  q_by_death <- ifelse(!is.na(exposure) & round(exposure, 6) > 0, 1 / exposure, 0)
  crude <- is.na(influence)
  influence[crude] <- sweep(slope, c(1, 3), q_by_death, "*")[crude]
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
