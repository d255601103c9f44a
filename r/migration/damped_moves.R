#' @examples
#' damped_moves(gap = array(c(0.01, -0.4), c(1, 2, 1)), horizon = 3, persistence = 0.9)$rate
damped_moves <- function(gap, horizon, persistence) {
  held <- pmin(pmax(gap, -0.25), 0.25)
  list(status = numeric(nrow(gap)), rate = aperm(held %o% persistence^seq_len(horizon), c(1, 4, 2, 3)))
}
