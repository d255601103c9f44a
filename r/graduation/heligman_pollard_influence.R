#' @include graduate_heligman_pollard.R
#' @examples
#' estimate <- rbind(c(0.0005, 0.02, 0.1, 0.0005, 10, 22, 0.00003, 1.1))
#' slope <- array(-1, c(1, 2, 100))
#' heligman_pollard_influence(slope, matrix(50000, 1, 100), estimate, estimate / 10)$influence[1, 1, 1:5]
heligman_pollard_influence <- function(slope, exposure, estimate, standard_error) {
  exposure[is.na(exposure) | round(exposure, 6) <= 0] <- 0
  moving <- !is.na(standard_error)
  influence <- array(0, dim(slope))
  for (i in which(rowSums(moving) > 0 & rowSums(exposure) > 0)) {
    by_q <- matrix(slope[i, , ], ncol = ncol(exposure))
    influence[i, , ] <- hp_by_death(by_q, exposure[i, ], estimate[i, ], moving[i, ])
  }
  list(status = numeric(nrow(exposure)), influence = influence)
}

# From derivatives by the fitted q of one series, one row an indicator, to those by its deaths.
hp_by_death <- function(by_q, exposure, estimate, moving) {
  theta <- stats::setNames(log(estimate), letters[1:8])
  theta[["b"]] <- theta[["b"]] * estimate[3]
  age <- seq_along(exposure) - 1
  # nolint start: object_usage_linter. They are defined in graduate_heligman_pollard.R.
  law <- hp_law(theta, age)
  covariance <- hp_covariance(law, exposure, moving)
  # nolint end
  in_span <- age >= min(age[exposure > 0]) & age <= max(age[exposure > 0])
  by_theta <- by_q %*% (in_span * law$q * (1 - law$q) * law$jacobian)
  tcrossprod(by_theta %*% covariance, (exposure > 0) * law$jacobian)
}
