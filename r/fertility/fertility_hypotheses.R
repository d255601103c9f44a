#' @include meet_targets.R
#' @examples
#' none <- rbind(c(NA, NA))
#' fertility_hypotheses(rbind(c(1.4, 1.5)), none, none, rbind(c(0, 0)), 1, level = 0.8, spread = 0.2, horizon = 2)$tfr
fertility_hypotheses <- function(tfr, central_target, target, sd, direction, level, spread, horizon) {
  # nolint start: object_usage_linter. See @include.
  path <- through_targets(tfr, central_target) * exp(c(direction) * stats::qnorm((1 + level) / 2) * sd)
  without <- spread > 0 & rowSums(!is.na(target)) == 0
  target[without, horizon] <- path[without, horizon] + spread * direction[without]
  list(status = as.numeric(without & target[, horizon] <= 0), tfr = through_targets(path, target))
  # nolint end
}
