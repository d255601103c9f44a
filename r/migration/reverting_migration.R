#' @examples
#' counts <- array(c(1, 1.1) %o% (10 * 1:8) %o% c(1, 3, 2), c(1, 2, 8, 3))
#' population <- array(1000, c(1, 2, 3))
#' reverting_migration(counts, population, horizon = 4, persistence = 0.9, z = 0.674, widening_years = 5)$spread
reverting_migration <- function(counts, population, horizon, persistence, z, widening_years) {
  n <- nrow(counts)
  ahead <- seq_len(horizon)
  result <- list(
    status = numeric(n), flow = array(0, c(n, horizon, dim(population)[-1])), spread = matrix(0, n, horizon),
    pattern = population
  )
  by_year <- aperm(counts, c(1, 3, 2, 4))
  for (i in seq_len(n)) {
    # A row for each known year, and a column for each sex and cohort.
    past <- stats::na.omit(matrix(by_year[i, , , ], ncol(by_year)))
    result$pattern[i, , ] <- migrant_shares(colSums(abs(past)), population[i, , ])
    if (nrow(past) == 0) next
    long <- colMeans(past)
    recent <- colMeans(utils::tail(past, 5))
    result$flow[i, , , ] <- sweep(persistence^ahead %o% (recent - long), 2, long, "+")
    sigma <- if (nrow(past) >= 3) stats::sd(rowSums(past)) else 0
    result$spread[i, ] <- z * sigma * sqrt(pmin(ahead / widening_years, 1))
  }
  result
}

# Each cohort's share of further migrants, by the `size` of its past migration, or else by its people, or else equal.
migrant_shares <- function(size, population) {
  if (round(sum(size), 6) == 0) size <- c(population)
  if (round(sum(size), 6) == 0) size[] <- 1
  size / sum(size)
}
