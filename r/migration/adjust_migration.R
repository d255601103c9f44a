#' @include meet_targets.R scale_to_total.R
#' @examples
#' cohorts <- function(x) array(x, c(1, 1, 2, 1))
#' adjust_migration(
#'   immigrants = cohorts(6), emigrants = cohorts(2), pattern = array(c(0.75, 0.25), c(1, 2, 1)), spread = rbind(4),
#'   direction = 1, targets = array(NA_real_, c(1, 3, 1))
#' )
adjust_migration <- function(immigrants, emigrants, pattern, spread, direction, targets) {
  shape <- dim(immigrants)
  yearly <- function(flow) rowSums(flow, dims = 2)
  # nolint start: object_usage_linter. See @include.
  corrected <- function(path, kind) through_targets(path, matrix(targets[, kind, ], shape[1]))
  scaled <- function(flow, kind) {
    scale_to_total(array(flow, c(shape[1:2], prod(shape[3:4]))), corrected(yearly(flow), kind))
  }
  # nolint end

  balance <- yearly(immigrants) - yearly(emigrants)
  short <- c(corrected(balance + c(direction) * spread, 3) - balance)
  shares <- aperm(pattern %o% rep(1, shape[2]), c(1, 4, 2, 3))
  inward <- scaled(immigrants + shares * pmax(short, 0), 1)
  outward <- scaled(emigrants - shares * pmin(short, 0), 2)
  list(
    status = pmax(inward$status, outward$status),
    immigrants = array(inward$values, shape), emigrants = array(outward$values, shape)
  )
}
