#' @examples
#' model_deviations(
#'   bx = array(1, c(1, 1, 4)), persistence = matrix(1), shocks = array(0.01, c(1, 1, 5)), cohort_persistence = 0,
#'   cohort_shocks = matrix(0), draws = array(1, c(1, 2, 5)), cohort_draws = array(0, c(1, 5, 1))
#' )$deviation[1, , ]
model_deviations <- function(bx, persistence, shocks, cohort_persistence, cohort_shocks, draws, cohort_draws) {
  horizon <- ncol(draws)
  ages <- dim(bx)[3]
  process <- function(weights, past, phi) c(stats::filter(c(matrix(weights, ncol = length(past)) %*% past), phi, "r"))
  deviation <- array(0, c(nrow(bx), horizon, ages))
  for (i in seq_len(nrow(bx))) {
    # The cohorts that were fitted do not deviate.
    g <- c(numeric(ages), cumsum(process(cohort_draws[i, , ], cohort_shocks[i, ], cohort_persistence[i])))
    moved <- g[c(outer(length(g) - horizon + seq_len(horizon), seq_len(ages) - 1, `-`))]
    for (j in seq_len(ncol(bx))) {
      moved <- moved + outer(process(draws[i, , ], shocks[i, j, ], persistence[i, j]), bx[i, j, ])
    }
    deviation[i, , ] <- moved
  }
  list(status = numeric(nrow(bx)), deviation = deviation)
}
