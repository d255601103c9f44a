#' @examples
#' q <- array(c(0.002, 0.0019) %o% exp(0:99 / 20), c(1, 2, 100))
#' index_chance(q, exposure = array(1000, c(1, 2, 100)))$variance
index_chance <- function(q, exposure) {
  variance <- matrix(NA_real_, nrow(q), ncol(q))
  for (i in seq_len(nrow(q))) {
    lost <- 0
    for (year in which(apply(!is.na(q[i, , , drop = FALSE]), 2, any))) {
      qx <- replace(q[i, year, ], is.na(q[i, year, ]), 0)
      lx <- cumprod(1 - qx)
      terms <- rev(cumsum(rev(lx)))^2 * qx / (1 - qx / 2) / exposure[i, year, ]
      variance[i, year] <- sum(terms[which(exposure[i, year, ] > 0)])
      lost <- -sum(lx[lx > 0] * log(lx[lx > 0]))
    }
    variance[i, ] <- if (lost > 0) variance[i, ] / lost^2 else NA_real_
  }
  list(status = numeric(nrow(q)), variance = variance)
}
