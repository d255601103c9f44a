provisional_dispersion <- function(provisional, share, years, cohorts) {
  by_year <- rep(1, years)
  if (cohorts == 1) by_year[c(1, years)] <- 0.5
  scaled <- stats::weighted.mean(c(rep(1, years - 1), 1 / share), by_year)
  list(status = numeric(length(provisional)), dispersion = ifelse(provisional == 1, scaled, 1))
}
