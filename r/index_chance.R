#' Compute the variance that chance gives to the mortality index
#'
#' Deaths are Poisson, so a death rate m has the variance m / exposure. It moves life expectancy by the years that are
#' lived after its age.
#'
#' @param q Observed quotients, as mortality_index takes them. By series, year and age.
#' @param exposure Person-years; 0 where there are none. By series, year and age.
#' @return A list of `status` and `variance`. The status is always 0.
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
