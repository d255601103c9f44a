#' @examples
#' reverting_migration(array(1:16, c(1, 2, 8, 1)), array(100, c(1, 2, 1)), 3, 0.9, z = 0.674, widening_years = 5)$flow
reverting_migration <- function(counts, population, horizon, persistence, z, widening_years) {
  n <- nrow(counts)
  ahead <- seq_len(horizon)
  flow <- array(0, c(n, horizon, dim(population)[-1]))
  spread <- matrix(0, n, horizon)
  pattern <- population
  for (i in seq_len(n)) {
    # A row for each known year, and a column for each sex and cohort.
    past <- matrix(aperm(counts[i, , , , drop = FALSE], c(3, 1, 2, 4)), nrow = dim(counts)[3])
    past <- past[stats::complete.cases(past), , drop = FALSE]
    if (nrow(past) > 0) {
      left <- persistence^ahead
      flow[i, , , ] <- left %o% colMeans(utils::tail(past, 5)) + (1 - left) %o% colMeans(past)
    }
    if (nrow(past) >= 3) {
      spread[i, ] <- z * stats::sd(rowSums(past)) * sqrt(pmin(ahead, widening_years) / widening_years)
    }
    size <- colSums(abs(past))
    if (round(sum(size), 6) <= 0) size <- c(population[i, , ])
    if (round(sum(size), 6) <= 0) size[] <- 1
    pattern[i, , ] <- proportions(size)
  }
  list(status = numeric(n), flow = flow, spread = spread, pattern = pattern)
}
