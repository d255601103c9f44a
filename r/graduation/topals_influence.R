#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' slope <- array(-1, c(1, 2, 100))
#' exposure <- matrix(5000, 1, 100)
#' knots <- rbind(c(0, 1, 10, 20, 40, 70, 99))
#' topals_influence(slope, exposure * q, exposure, q, group = rbind(0:99), knots, penalty = 5)$influence[1, 1, 1:5]
topals_influence <- function(slope, deaths, exposure, q, group, knots, penalty) {
  used <- !is.na(deaths) & !is.na(exposure) & round(exposure, 6) > 0 & !is.na(q)
  m <- q / (1 - q / 2)
  expected <- (exposure - pmin(deaths, exposure) / 2) * m
  q_by_log_m <- ifelse(!is.na(q) & q < 1, q * (1 - q / 2), 0)
  basis <- topals_influence_basis(seq_len(ncol(q)) - 1, knots[1, ])
  unit <- diag(ncol(knots))
  roughness <- 2 * penalty * crossprod(unit[-1, , drop = FALSE] - unit[-ncol(knots), , drop = FALSE])

  influence <- array(0, dim(slope))
  for (i in which(rowSums(used) > 0)) {
    at <- which(used[i, ])
    member <- match(group[i, at], unique(group[i, at]))
    sums <- rowsum(expected[i, at] * cbind(1, basis[at, , drop = FALSE]), member, reorder = FALSE)
    mu <- sums[, 1]
    mean_basis <- sums[, -1, drop = FALSE] / ifelse(mu > 0, mu, 1)
    hessian <- crossprod(mean_basis, mu * mean_basis) + roughness
    inverse <- tryCatch(chol2inv(chol(hessian)), error = function(condition) hessian * NA)

    by_offset <- matrix(slope[i, , ], ncol = ncol(q)) %*% (q_by_log_m[i, ] * basis)
    # A death also takes half a year from the time at risk, hence 1 + m / 2.
    score_by_death <- mean_basis[member, , drop = FALSE] * (1 + m[i, at] / 2)
    influence[i, , at] <- tcrossprod(by_offset %*% inverse, score_by_death)
  }
  list(status = numeric(nrow(q)), influence = influence)
}

# The linear spline of graduate_topals, age by knot.
topals_influence_basis <- function(age, knots) {
  if (length(knots) == 1) {
    return(matrix(1, length(age), 1))
  }
  apply(diag(length(knots)), 2, function(height) stats::approx(knots, height, age, rule = 2)$y)
}
