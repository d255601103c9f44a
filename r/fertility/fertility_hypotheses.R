#' @include meet_targets.R
#' @examples
#' none <- matrix(NA_real_, 1, 4)
#' fertility_hypotheses(
#'   tfr = matrix(1.4, 1, 4), central_target = none, target = none, sd = matrix(0, 1, 4), direction = 1, level = 0.8,
#'   spread = 0.2, horizon = 4
#' )$tfr
fertility_hypotheses <- function(tfr, central_target, target, sd, direction, level, spread, horizon) {
  central <- through_targets(tfr, central_target) # nolint: object_usage_linter. See @include.
  path <- central * exp(c(direction) * stats::qnorm((1 + level) / 2) * sd)
  by_spread <- spread > 0 & rowSums(!is.na(target)) == 0
  target[by_spread, horizon] <- (path[, horizon] + direction * spread)[by_spread]
  list(
    status = as.numeric(by_spread & target[, horizon] <= 0),
    tfr = through_targets(path, target) # nolint: object_usage_linter. See @include.
  )
}
