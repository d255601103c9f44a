#' @examples
#' population <- matrix(10000, 1, 101)
#' deaths <- 4 * population * 0.0002 * exp(0.07 * 0:100)
#' king_karup(
#'   deaths, population, young_deaths = array(NA, c(1, 9, 5)), births = matrix(NA, 1, 9),
#'   separation = matrix(0.5, 1, 5), omega = 105, years = 4, last_age = 80, penalty = 1, table_ages = 106
#' )$q
king_karup <- function(deaths, population, young_deaths, births, separation, omega, years, last_age, penalty,
                       table_ages) {
  exposure <- years * population + deaths / 2
  observed <- census_crude(deaths, exposure, census_cohorts(young_deaths, births, separation, years))

  pivot_ages <- seq.int(7, last_age + 9)
  pivot_exposure <- census_pivots(exposure, pivot_ages)
  pivot_q <- census_pivots(deaths, pivot_ages) / pivot_exposure
  adult_q <- pivot_q %*% census_karup_weights(pivot_ages, 12:last_age)
  young_q <- observed$crude[, 0:4 + 1, drop = FALSE]
  has_deaths <- round(observed$deaths[, 4:11 + 1, drop = FALSE], 6) > 0

  peopled <- census_all(round(pivot_exposure, 6) > 0)
  even <- census_all(adult_q > 1e-12 & adult_q < 1) & census_all(young_q < 1) & rowSums(has_deaths) > 0
  status <- ifelse(peopled, ifelse(even, 0, 2), 1)

  q <- matrix(NA_real_, nrow(deaths), table_ages)
  q[, 0:4 + 1] <- young_q
  q[, 12:last_age + 1] <- adult_q
  roughness <- penalty * census_roughness(9)
  old_ages <- seq.int(last_age + 1, table_ages - 1)
  for (i in which(status == 0)) {
    q[i, 5:11 + 1] <- census_children(observed$crude[i, 4:11 + 1], has_deaths[i, ], q[i, 12 + 1], roughness)
    q[i, old_ages + 1] <- q[i, last_age + 1]^(pmax(omega[i] - old_ages, 0) / (omega[i] - last_age))
  }
  q[status != 0, ] <- NA_real_
  c(list(status = status, q = q), observed)
}

# Whether a condition is known to hold along each row.
census_all <- function(condition) {
  rowSums(is.na(condition) | !condition) == 0
}

# The counts at these ages; missing past the last one given.
census_at <- function(counts, ages) {
  counts[, match(ages + 1, seq_len(ncol(counts))), drop = FALSE]
}

# Deaths and entrants at ages 0-4, of the cohorts that reach each age from the year before the period to its last but
# one. The history ends with the period.
census_cohorts <- function(young_deaths, births, separation, years) {
  reached <- ncol(births) - rev(seq_len(years))
  losses <- function(age, year) {
    share <- separation[, age + 1]
    share * rowSums(young_deaths[, year, age + 1, drop = FALSE]) +
      (1 - share) * rowSums(young_deaths[, year + 1, age + 1, drop = FALSE])
  }
  deaths <- exposure <- matrix(NA_real_, nrow(births), 5)
  for (age in 0:4) {
    born <- reached - age
    alive <- rowSums(births[, born, drop = FALSE])
    for (younger in seq_len(age) - 1) {
      alive <- alive - losses(younger, born + younger)
    }
    deaths[, age + 1] <- losses(age, reached)
    exposure[, age + 1] <- alive
  }
  list(deaths = deaths, exposure = exposure)
}

# The crude figures at ages 0-99: those of the count, but of the cohorts at ages 0-4 where all five can be rebuilt.
census_crude <- function(deaths, exposure, cohorts) {
  deaths <- census_at(deaths, 0:99)
  exposure <- census_at(exposure, 0:99)
  from_births <- census_all(!is.na(cohorts$deaths) & round(cohorts$exposure, 6) > 0)
  deaths[from_births, 0:4 + 1] <- cohorts$deaths[from_births, ]
  exposure[from_births, 0:4 + 1] <- cohorts$exposure[from_births, ]

  empty <- is.na(exposure) | round(exposure, 6) <= 0
  deaths[empty] <- 0
  exposure[empty] <- 0
  deaths <- pmin(deaths, exposure)
  crude <- replace(deaths / exposure, empty, NA_real_)
  list(deaths = deaths, exposure = exposure, crude = crude, from_births = as.double(from_births))
}

# King's pivots, series by pivot age.
census_pivots <- function(counts, ages) {
  five_ages <- function(centres) Reduce(`+`, lapply(-2:2, function(shift) census_at(counts, centres + shift)))
  0.216 * five_ages(ages) - 0.008 * (five_ages(ages - 5) + five_ages(ages + 5))
}

# Pivot by age: Karup's weights, averaged over the groupings whose first pivot, in 12-16, the age has reached.
census_karup_weights <- function(pivot_ages, ages) {
  karup <- rbind(
    c(-0.064, 0.912, 0.168, -0.016),
    c(-0.072, 0.696, 0.424, -0.048),
    c(-0.048, 0.424, 0.696, -0.072),
    c(-0.016, 0.168, 0.912, -0.064)
  )
  vapply(ages, function(age) {
    weights <- as.double(pivot_ages == age)
    groupings <- min(age - 11, 5)
    for (past in seq_len(groupings - 1)) {
      weights[match(age - past + c(-5, 0, 5, 10), pivot_ages)] <- karup[past, ]
    }
    weights / groupings
  }, numeric(length(pivot_ages)))
}

# The natural cubic spline's penalty K = Q R^-1 Q', on points one apart.
census_roughness <- function(points) {
  second_differences <- diff(diag(points), differences = 2)
  band <- stats::toeplitz(c(2 / 3, 1 / 6, numeric(points - 4)))
  crossprod(second_differences, solve(band, second_differences))
}

# q at ages 5-11: the smoothing spline of log q over ages 4-12, held at 12, and at 4 if that age has deaths.
census_children <- function(crude, has_deaths, q12, roughness) {
  weight <- c(has_deaths, 1)
  log_q <- log(c(replace(crude, !has_deaths, 1), q12))
  equations <- diag(weight) + roughness
  held <- c(if (has_deaths[1]) 1, 9)
  known <- weight * log_q - equations[, held, drop = FALSE] %*% log_q[held]
  # A tiny penalty only scales some equations down, which solve() would take for a singular matrix.
  log_q[-held] <- solve(equations[-held, -held], known[-held], tol = 0)
  pmin(exp(log_q[2:8]), 1)
}
