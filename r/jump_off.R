# The log death rates that a projection starts from: the last year's, observed or fitted. Surfaces are series by year
# by age.

jump_off <- function(deaths, exposure, ax, bx, k, start, min_deaths) {
  left_out <- !is.finite(deaths) | !is.finite(exposure) | round(exposure, 6) <= 0
  deaths[left_out] <- 0
  exposure[left_out] <- 0
  over_years <- function(surface) colSums(aperm(surface, c(2, 1, 3)))
  last_year <- function(surface) matrix(surface[, ncol(surface), ], nrow(surface))
  total <- over_years(deaths)

  log_m <- ax + bx * k
  unfitted <- is.na(log_m)
  log_m[unfitted] <- log(pmax(total, 0.5) / over_years(exposure))[unfitted]
  if (match.arg(start, c("observed", "fitted")) == "observed") {
    trusted <- round(last_year(deaths), 6) > 0 & round(total, 6) >= min_deaths
    log_m[trusted] <- log(last_year(deaths) / last_year(exposure))[trusted]
  }
  list(status = numeric(nrow(ax)), log_m = replace(log_m, !is.finite(log_m), NA_real_))
}
