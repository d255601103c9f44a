#' @examples
#' model_deviations(
#'   bx = array(0.5, c(1, 1, 2)), persistence = rbind(1), shocks = array(c(0.1, -0.1, 0), c(1, 1, 3)),
#'   cohort_persistence = -0.3, cohort_shocks = rbind(c(0, 0.01, -0.01, 0)),
#'   draws = array(stats::rnorm(2 * 3), c(1, 2, 3)), cohort_draws = array(stats::rnorm(5 * 4), c(1, 5, 4))
#' )$deviation
model_deviations <- function(bx, persistence, shocks, cohort_persistence, cohort_shocks, draws, cohort_draws) {
  horizon <- ncol(draws)
  ages <- dim(bx)[3]
  # Each cell's place among the forecast cohorts; 0 for one that was estimated, and so does not deviate.
  cohort <- pmax(outer(ncol(cohort_draws) - horizon + seq_len(horizon), seq_len(ages) - 1, "-"), 0)
  deviation <- array(0, c(nrow(bx), horizon, ages))
  for (i in seq_len(nrow(bx))) {
    g <- cumsum(process_from_zero(cohort_draws[i, , ], cohort_shocks[i, ], cohort_persistence[i]))
    log_m <- c(0, g)[cohort + 1]
    for (term in seq_len(ncol(bx))) {
      k <- process_from_zero(draws[i, , ], shocks[i, term, ], persistence[i, term])
      log_m <- log_m + k %o% bx[i, term, ]
    }
    deviation[i, , ] <- log_m
  }
  list(status = numeric(nrow(bx)), deviation = deviation)
}

# An AR(1) whose innovation in each step mixes the past `shocks` by a row of `draws`.
process_from_zero <- function(draws, shocks, persistence) {
  innovations <- matrix(draws, ncol = length(shocks)) %*% shocks
  c(stats::filter(c(innovations), persistence, method = "recursive"))
}
