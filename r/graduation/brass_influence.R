#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' slope <- array(-1, c(1, 2, 100))
#' exposure <- matrix(5000, 1, 100)
#' brass_influence(slope, exposure, q^1.1, q, "logit-lx", age_terms = 0, last_age = 90)$influence[1, 1, 1:5]
brass_influence <- function(slope, exposure, q, standard, variant, age_terms, last_age) {
  through_fit <- switch(match.arg(variant, c("logit-lx", "logit-qx")),
    "logit-lx" = brass_influence_logit_lx,
    "logit-qx" = function(...) brass_influence_logit_qx(..., age_terms = age_terms)
  )
  exposure[is.na(exposure) | round(exposure, 6) <= 0 | is.na(standard)] <- 0
  moving <- !is.na(q) & !is.na(standard) & q > 0 & q < 1
  entering <- moving & exposure > 0 & col(q) - 1 <= last_age
  # As in the fit, an age with no standard is passed without deaths.
  q[is.na(q) | is.na(standard)] <- 0
  standard[is.na(standard)] <- 0

  influence <- array(0, dim(slope))
  for (i in which(rowSums(moving) > 0 & rowSums(exposure) > 0)) {
    at <- which(moving[i, ])
    by_q <- t(matrix(slope[i, , at], ncol = length(at)))
    ratio <- q[i, at] / standard[i, at]
    if (isTRUE(max(ratio) - min(ratio) <= 1e-9 * max(ratio))) {
      by_scale <- colSums(by_q * standard[i, at])
      influence[i, , exposure[i, ] > 0] <- by_scale / sum(exposure[i, ] * standard[i, ])
    } else {
      points <- entering[i, at]
      by_observed_q <- through_fit(by_q, q[i, ], standard[i, ], exposure[i, ], at, points)
      influence[i, , at[points]] <- t(by_observed_q[points, , drop = FALSE] / exposure[i, at[points]])
    }
  }
  list(status = numeric(nrow(q)), influence = influence)
}

# A variant takes the derivatives by the fitted q at the positions `at`, one column an indicator, and returns those by
# the observed q. `points` marks the ones among them that enter the regression.

brass_influence_logit_lx <- function(by_q, q, standard, exposure, at, points) {
  dead <- -expm1(cumsum(log1p(-q)))[at]
  standard_logit <- stats::qlogis(cumsum(log1p(-standard))[at], lower.tail = FALSE, log.p = TRUE) / 2
  # With H = -log l, q(x) = 1 - exp(H(x) - H(x + 1)), and H moves with Y by 2 (1 - l).
  by_hazard <- by_q * (1 - q[at])
  by_fitted <- (by_hazard - rbind(by_hazard[-1, , drop = FALSE], 0)) * 2 * dead
  by_observed <- brass_influence_regression(by_fitted, cbind(1, standard_logit), (exposure * q)[at] * points)
  # A death moves H at the end of its own age and of every later one.
  onwards <- apply(by_observed / (2 * dead), 2, function(x) rev(cumsum(rev(x))))
  matrix(onwards, length(at)) / (1 - q[at])
}

brass_influence_logit_qx <- function(by_q, q, standard, exposure, at, points, age_terms) {
  age <- at - 1
  design <- cbind(1, stats::qlogis(standard[at]), age, age^2)[, seq_len(2 + age_terms), drop = FALSE]
  weights <- (exposure * standard * (1 - standard))[at] * points
  q_by_logit <- q[at] * (1 - q[at])
  brass_influence_regression(by_q * q_by_logit, design, weights) / q_by_logit
}

# From derivatives by the fitted values to those by the observed: W X (X'WX)^-1 X' times them.
# Missing if the points do not determine the regression.
brass_influence_regression <- function(by_fitted, design, weights) {
  if (!all(is.finite(design))) {
    return(by_fitted * NA)
  }
  decomposition <- qr(sqrt(weights) * design)
  if (decomposition$rank < ncol(design)) {
    return(by_fitted * NA)
  }
  by_effect <- backsolve(qr.R(decomposition), crossprod(design, by_fitted), transpose = TRUE)
  sqrt(weights) * qr.Q(decomposition) %*% by_effect
}
