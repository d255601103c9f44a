#' @examples
#' rate <- array(exp(outer(0:5, c(-0.04, -0.03, -0.02, -0.01)) + rep(-6:-3, each = 6)), c(1, 6, 4))
#' lee_carter_rates(rate, first_age = 0, last_age = 3)$bx
lee_carter_rates <- function(rate, first_age, last_age) {
  n <- nrow(rate)
  years <- ncol(rate)
  fitted <- seq(first_age, last_age) + 1
  result <- list(status = numeric(n), kt = matrix(NA_real_, n, years))
  result[c("ax", "bx", "last")] <- list(matrix(NA_real_, n, dim(rate)[3]))
  for (i in seq_len(n)) {
    log_m <- log(matrix(rate[i, , fitted], years))
    components <- prcomp(log_m, rank. = 1)
    loadings <- sum(components$rotation)
    if (sqrt(sum(components$x^2)) <= 1e-8 || abs(loadings) <= 1e-8) {
      result$status[i] <- 1
      next
    }
    result$ax[i, fitted] <- components$center
    result$bx[i, fitted] <- components$rotation / loadings
    result$kt[i, ] <- components$x * loadings
    result$last[i, fitted] <- log_m[years, ]
  }
  result
}
