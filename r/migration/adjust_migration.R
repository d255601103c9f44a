#' @include meet_targets.R scale_to_total.R
#' @examples
#' flow <- array(50, c(1, 3, 2, 2))
#' adjust_migration(
#'   immigrants = 2 * flow, emigrants = flow, pattern = array(0.25, c(1, 2, 2)), spread = rbind(c(20, 30, 40)),
#'   direction = 1, targets = array(NA_real_, c(1, 3, 3))
#' )$immigrants
adjust_migration <- function(immigrants, emigrants, pattern, spread, direction, targets) {
  target <- function(kind) matrix(targets[, kind, ], nrow(targets))
  net <- rowSums(immigrants - emigrants, dims = 2)
  gain <- through_targets(net + c(direction) * spread, target(3)) - net # nolint: object_usage_linter. See @include.
  for (i in seq_len(nrow(net))) {
    immigrants[i, , , ] <- immigrants[i, , , ] + c(pmax(gain[i, ], 0) %o% pattern[i, , ])
    emigrants[i, , , ] <- emigrants[i, , , ] + c(pmax(-gain[i, ], 0) %o% pattern[i, , ])
  }
  inward <- flow_to_targets(immigrants, target(1))
  outward <- flow_to_targets(emigrants, target(2))
  list(status = pmax(inward$status, outward$status), immigrants = inward$values, emigrants = outward$values)
}

# Scales a flow's cohorts to its yearly totals, once those are corrected to their targets.
flow_to_targets <- function(flow, target) {
  # nolint start: object_usage_linter. See @include.
  scale_to_total(flow, through_targets(rowSums(flow, dims = 2), target))
  # nolint end
}
