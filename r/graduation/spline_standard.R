#' @include p_spline.R
#' @examples
#' spline_standard(deaths = rbind(c(30, 4, 3, 1, 2, 0, 1, 2, 1, 3, 2)), exposure = matrix(10000, 1, 11))$q
spline_standard <- function(deaths, exposure) {
  # Age 0 keeps its column, with no exposure, so that the knots stay at 0, 5, 10 and so on.
  fit <- p_spline(deaths, cbind(0, exposure[, -1, drop = FALSE])) # nolint: object_usage_linter. See @include.
  q <- exp(fit$log_rate)
  q[, 1] <- ifelse(exposure[, 1] > 0, pmax(deaths[, 1], 0.5) / exposure[, 1], NA_real_)
  list(status = fit$status, q = q, penalty = fit$penalty)
}
