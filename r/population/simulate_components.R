#' @include reverting_migration.R
#' @examples
#' cohorts <- function(value) array(value, c(1, 1, 2, 3))
#' simulate_components(
#'   fertility = array(0.05, c(1, 1, 2)), survival = cohorts(0.99), immigrants = cohorts(20), emigrants = cohorts(10),
#'   moving_rate = cohorts(0), fertility_deviation = rbind(0.1), migration_deviation = rbind(0.002),
#'   moving_deviation = rbind(0), births = rbind(100), deaths = array(30, c(1, 1, 2)), people = rbind(6000),
#'   nation = array(1000, c(1, 2, 3)), net = cohorts(10), draws = array(stats::rnorm(4), c(1, 1, 4))
#' )$immigrants
simulate_components <- function(fertility, survival, immigrants, emigrants, moving_rate, fertility_deviation,
                                migration_deviation, moving_deviation, births, deaths, people, nation, net, draws) {
  n <- nrow(people)
  # A row for each series, and a column for each sex and cohort.
  nation <- matrix(nation, n)
  share <- matrix(colMeans(aperm(abs(net), c(2, 1, 3, 4)), na.rm = TRUE), n)
  share[is.na(share)] <- 0
  for (i in seq_len(n)) {
    share[i, ] <- migrant_shares(share[i, ], nation[i, ]) # nolint: object_usage_linter. See @include.
  }
  moving_pattern <- ifelse(round(nation, 6) > 0, share * rowSums(nation) / nation, 0)
  among_cohorts <- function(yearly, pattern) c(yearly) * c(pattern[row(yearly), ])

  migrants <- among_cohorts(migration_deviation * people[, 1], share)
  moves <- among_cohorts(moving_deviation + draws[, , 4] * sqrt(0.1 / pmax(people, 1)), moving_pattern)
  list(
    status = numeric(n),
    fertility = fertility * c(exp(fertility_deviation) * poisson_factor(births, draws[, , 1])),
    survival = pmax(1 - (1 - survival) * poisson_factor(deaths, draws[, , 2:3]), 0),
    immigrants = immigrants + pmax(migrants, 0),
    emigrants = emigrants + pmax(-migrants, 0),
    moving_rate = moving_rate + pmin(pmax(moves, -0.25), 0.25)
  )
}

# A count over its mean. The root of a Poisson count is nearly normal, with a standard deviation of a half.
poisson_factor <- function(expected, z) {
  expected <- pmax(c(expected), 0.25)
  (sqrt(expected - 0.25) + c(z) / 2)^2 / expected
}
