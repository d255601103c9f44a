#' @include smoothing_spline.R
#' @examples
#' q <- rbind(c(0.0001 * exp(0.08 * 0:84), exp(-0.003 * (25:0)^2)))
#' blend_closure(q, cut = 85, ages = 5, penalty = 2)$q[, 81:91]
blend_closure <- function(q, cut, ages, penalty) {
  omega <- ncol(q) - 1
  for (at in unique(cut[is.finite(cut)])) {
    window <- which(abs(0:omega - at) <= 2 * ages)
    if (length(window) < 3) next
    replaced <- abs(window - 1 - at) <= ages & window <= omega
    series <- which(cut == at)
    log_q <- log(q[series, window, drop = FALSE])
    known <- is.finite(log_q)
    log_q[!known] <- 0
    for (alike in blend_patterns(known)) {
      weight <- as.double(known[alike[1], ])
      if (sum(weight) < 3) next
      smooth <- blend_spline(log_q[alike, , drop = FALSE], weight, penalty)
      q[series[alike], window[replaced]] <- exp(pmin(smooth[, replaced], 0))
    }
  }
  list(status = numeric(nrow(q)), q = q)
}

# The rows, grouped by which of their ages have weight.
blend_patterns <- function(known) {
  pattern <- character(nrow(known))
  holed <- which(rowSums(!known) > 0)
  pattern[holed] <- vapply(holed, function(i) paste(which(!known[i, ]), collapse = " "), "")
  split(seq_along(pattern), pattern)
}

# With a given lambda the spline is linear in y, so smoothing each unit vector gives the matrix that smooths them all.
blend_spline <- function(log_q, weight, penalty) {
  smooth <- function(y) {
    weights <- matrix(weight, nrow(y), ncol(y), byrow = TRUE)
    smoothing_spline(y, weights, penalty)$smooth # nolint: object_usage_linter. It is defined in smoothing_spline.R.
  }
  if (is.na(penalty) || nrow(log_q) <= ncol(log_q)) smooth(log_q) else log_q %*% smooth(diag(ncol(log_q)))
}
