#' @examples
#' smoothing_spline(y = rbind(c(1, 3, 2, 5, 4)), weight = matrix(1, 1, 5), penalty = 2)$smooth
smoothing_spline <- function(y, weight, penalty) {
  weight[!is.finite(y) | !is.finite(weight) | weight < 0] <- 0
  y[weight == 0] <- 0
  n <- nrow(y)
  result <- list(
    status = as.double(rowSums(weight > 0) < 3), smooth = matrix(NA_real_, n, ncol(y)), penalty = rep(NA_real_, n)
  )
  if (all(result$status != 0)) {
    return(result)
  }
  roughness <- spline_roughness(ncol(y))
  for (i in which(result$status == 0)) {
    fit <- if (is.na(penalty)) {
      spline_by_gcv(y[i, ], weight[i, ], roughness)
    } else if (penalty == 0) {
      spline_through(y[i, ], weight[i, ] > 0)
    } else {
      spline_fit(penalty, y[i, ], weight[i, ], roughness)
    }
    result$smooth[i, ] <- fit$smooth
    result$penalty[i] <- fit$penalty
  }
  result
}

# A matrix whose cross-product is K = Q R^-1 Q'.
spline_roughness <- function(points) {
  band <- stats::toeplitz(c(2 / 3, 1 / 6, numeric(points))[seq_len(points - 2)])
  backsolve(chol(band), diff(diag(points), differences = 2), transpose = TRUE)
}

# As a least-squares problem, because the normal equations lose half the digits when lambda is large. smooth.spline()
# fits the same curve, but its penalty is good to only three or four digits, and it needs four points.
spline_fit <- function(penalty, y, weight, roughness) {
  decomposition <- qr(rbind(sqrt(penalty) * roughness, diag(sqrt(weight))), LAPACK = TRUE)
  smooth <- qr.coef(decomposition, c(numeric(nrow(roughness)), sqrt(weight) * y))
  list(smooth = smooth, penalty = penalty, decomposition = decomposition)
}

spline_by_gcv <- function(y, weight, roughness) {
  fits <- lapply(10^seq(-2, 6, by = 0.5), spline_fit, y, weight, roughness)
  n <- sum(weight > 0)
  score <- vapply(fits, function(fit) {
    trace <- sum(weight[fit$decomposition$pivot] * diag(chol2inv(qr.R(fit$decomposition))))
    n * sum(weight * (y - fit$smooth)^2) / (n - trace)^2
  }, 0)
  # Huge weights can round n - trace to zero.
  score[is.na(score)] <- Inf
  fits[[max(which(score <= min(score) + max(1e-9 * min(score), 1e-12)))]]
}

spline_through <- function(y, known) {
  curve <- stats::splinefun(which(known), y[known], method = "natural")
  list(smooth = replace(y, !known, curve(which(!known))), penalty = 0)
}
