#' @examples
#' index <- rbind(c(0, -0.03, -0.02, -0.06, -0.09, -0.08, -0.12))
#' draws <- array(stats::rnorm(4 * 7), c(1, 4, 7))
#' simulate_index(index, draws, horizon = 3, of = "changes", persistence = 0, retention = 0.97)$sd
simulate_index <- function(index, draws, horizon, of, persistence, retention) {
  past <- if (of == "levels") index else index - cbind(NA_real_, index[, -ncol(index), drop = FALSE])
  known <- is.finite(past)
  past[!known] <- NA_real_
  n <- pmax(rowSums(known), 2)
  residuals <- (past - rowMeans(past, na.rm = TRUE)) / sqrt(n - 1)
  residuals[!known | n < 5] <- 0

  shocks <- rowSums(sweep(draws, c(1, 3), residuals, `*`), dims = 2)
  response <- deviation_response(horizon, persistence, retention)
  drift <- outer(1 / sqrt(n), cumsum(retention^(seq_len(horizon) - 1)))
  list(
    status = numeric(nrow(index)),
    deviation = tcrossprod(shocks[, -1, drop = FALSE], response) + shocks[, 1] * drift,
    sd = sqrt(rowSums(residuals^2) * sweep(drift^2, 2, rowSums(response^2), `+`))
  )
}

# The deviation in each year (a row) that a shock of 1 in each year (a column) leaves.
deviation_response <- function(horizon, persistence, retention) {
  shocks <- diag(c(1, rep(sqrt(1 - persistence^2), horizon - 1)), horizon)
  changes <- stats::filter(shocks, persistence, method = "recursive")
  matrix(stats::filter(changes, retention, method = "recursive"), horizon)
}
