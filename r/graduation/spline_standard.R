#' @include p_spline.R
#' @examples
#' spline_standard(deaths = rbind(c(30, 5, 4, 9, 14, 12, 17, 21, 28, 36, 42)), exposure = matrix(1000, 1, 11))$q
spline_standard <- function(deaths, exposure) {
  from_age_1 <- exposure
  from_age_1[, 1] <- 0
  spline <- p_spline(deaths, from_age_1) # nolint: object_usage_linter. See @include.
  q <- exp(spline$log_rate)
  q[, 1] <- ifelse(exposure[, 1] > 0, pmax(deaths[, 1], 0.5) / exposure[, 1], NA_real_)
  list(status = spline$status, q = q, penalty = spline$penalty)
}
