#' @examples
#' q <- array(c(0.1, 0.5, 1), c(1, 1, 3))
#' annuity_due(q, deviation = 0 * q, interest = rbind(c(0, 0.02)), remnant = 0)$value
annuity_due <- function(q, deviation, interest, remnant) {
  shape <- dim(q)
  # These have a row for each series and life.
  px <- matrix(exp(exp(deviation) * log1p(-q)), ncol = shape[3])
  v <- 1 / (1 + interest[rep(seq_len(shape[1]), shape[2]), , drop = FALSE])
  value <- array(1, dim(v))
  alive <- rep(1, nrow(px))
  known <- rep(TRUE, nrow(px))
  for (k in seq_len(shape[3])) {
    known <- known & !is.na(px[, k])
    alive[known] <- alive[known] * px[known, k]
    value <- value + known * alive * v^k
  }
  value[alive > remnant, ] <- NA_real_
  list(
    status = numeric(shape[1]), value = array(value, c(shape[1:2], ncol(v))), outliving = matrix(alive, shape[1])
  )
}
