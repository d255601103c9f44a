#' @include meet_targets.R
#' @examples
#' migration_totals(
#'   immigrants = matrix(500, 1, 3), emigrants = matrix(300, 1, 3), sigma = rbind(c(0.1, 0.2)), direction = 1,
#'   targets = array(NA_real_, c(1, 3, 3)), z = 1.28, widening_years = 10
#' )$immigrants
migration_totals <- function(immigrants, emigrants, sigma, direction, targets, z, widening_years) {
  target <- function(kind) matrix(targets[, kind, ], nrow(immigrants))
  spread <- z * direction %o% sqrt(pmin(seq_len(ncol(immigrants)), widening_years))
  inward <- totals_correct(immigrants * exp(sigma[, 1] * spread), target(1))
  outward <- totals_correct(emigrants * exp(-sigma[, 2] * spread), target(2))

  net <- through_targets(inward$path - outward$path, target(3)) # nolint: object_usage_linter. See the header.
  f <- totals_factor(inward$path, outward$path, net)
  f[rowSums(!is.na(target(3))) == 0, ] <- 1
  list(
    status = as.numeric(inward$refused | outward$refused | rowSums(is.na(f)) > 0),
    immigrants = inward$path * f, emigrants = outward$path / f
  )
}

totals_correct <- function(flow, target) {
  path <- through_targets(flow, target) # nolint: object_usage_linter. See the header.
  # A flow that is always zero has no pattern of ages to give to its target.
  absent <- rowSums(round(flow, 6) > 0, na.rm = TRUE) == 0 & rowSums(!is.na(target)) > 0
  list(path = pmax(path, 0), refused = absent | rowSums(round(path, 6) < 0, na.rm = TRUE) > 0)
}

# The f > 0 with inward f - outward / f = net; NA where there is none.
totals_factor <- function(inward, outward, net) {
  root <- sqrt(net^2 + 4 * inward * outward)
  # Each form adds terms of one sign, so that nothing cancels.
  f <- ifelse(net >= 0, (net + root) / (2 * inward), 2 * outward / (root - net))
  arrivals <- round(inward, 6) > 0
  departures <- round(outward, 6) > 0
  balance <- round(net, 6)
  reached <- (arrivals | balance < 0) & (departures | balance > 0)
  ifelse(reached, f, ifelse(!arrivals & !departures & balance == 0, 1, NA_real_))
}
