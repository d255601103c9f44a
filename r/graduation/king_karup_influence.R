#' @examples
#' slope <- array(-1, c(1, 2, 100))
#' population <- matrix(10000, 1, 101)
#' deaths <- 4 * population * 0.0002 * exp(0.07 * 0:100)
#' exposure <- (4 * population + deaths / 2)[, 1:100, drop = FALSE]
#' king_karup_influence(slope, deaths, population, exposure, years = 4, last_age = 80)$influence[1, 1, 1:15]
king_karup_influence <- function(slope, deaths, population, exposure, years, last_age) {
  deaths[is.na(deaths)] <- 0
  population[is.na(population)] <- 0
  pivot_ages <- seq.int(7, last_age + 9)
  king <- census_influence_king(seq_len(ncol(deaths)) - 1, pivot_ages)
  person_years <- years * population %*% king
  pivot_q_by_deaths <- person_years / (person_years + deaths %*% king / 2)^2

  age <- seq_len(ncol(exposure)) - 1
  q_by_pivot_q <- census_influence_karup(12:last_age, pivot_ages)
  pivot_by_death <- t(census_influence_king(age, pivot_ages))
  exposed <- !is.na(exposure) & round(exposure, 6) > 0
  own_q_by_death <- ifelse(exposed & col(exposure) - 1 < 12, 1 / exposure, 0)

  influence <- array(0, dim(slope))
  for (k in seq_len(ncol(slope))) {
    by_q <- matrix(slope[, k, ], nrow(exposure))
    by_pivot_q <- by_q[, 12:last_age + 1, drop = FALSE] %*% q_by_pivot_q
    through_pivots <- (by_pivot_q * pivot_q_by_deaths) %*% pivot_by_death
    influence[, k, ] <- through_pivots + by_q * own_q_by_death
  }
  list(status = numeric(nrow(exposure)), influence = influence)
}

# Age by pivot: the weight of each age's count in King's pivot.
census_influence_king <- function(ages, pivot_ages) {
  distance <- abs(outer(ages, pivot_ages, "-"))
  ifelse(distance <= 2, 0.216, ifelse(distance <= 7, -0.008, 0))
}

# Age by pivot: the weight of each pivot's q in the mean over the groupings.
census_influence_karup <- function(ages, pivot_ages) {
  # Karup's weights depend only on the distance from the pivot, here 0 to 9 years.
  karup <- c(1, 0.912, 0.696, 0.424, 0.168, 0, -0.064, -0.072, -0.048, -0.016)
  offset <- outer(ages, pivot_ages, "-")
  weights <- ifelse(abs(offset) <= 9, karup[abs(offset) + 1], 0)
  # A grouping counts once its latest pivot is at 12 or above.
  started <- ages - offset %% 5 >= 12
  weights * started / pmin(ages - 11, 5)
}
