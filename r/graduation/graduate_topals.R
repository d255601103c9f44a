#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' exposure <- matrix(5000, 1, 100)
#' knots <- rbind(c(0, 1, 10, 20, 40, 70, 99))
#' graduate_topals(round(1.2 * exposure * q), exposure, q, group = rbind(0:99), knots, penalty = 5)$estimate
graduate_topals <- function(deaths, exposure, standard, group, knots, penalty) {
  used <- !is.na(deaths) & !is.na(exposure) & round(exposure, 6) > 0 & !is.na(standard)
  deaths <- replace(pmin(deaths, exposure), !used, 0)
  standard_m <- standard / (1 - standard / 2)
  standard_deaths <- (exposure - deaths / 2) * standard_m
  basis <- topals_basis(seq_len(ncol(deaths)) - 1, knots[1, ])
  roughness <- topals_roughness(ncol(knots), penalty)

  n <- nrow(deaths)
  status <- as.double(round(rowSums(deaths), 6) <= 0)
  estimate <- standard_error <- matrix(NA_real_, n, ncol(knots))
  edf <- rep(NA_real_, n)
  for (i in which(status == 0)) {
    at <- used[i, ]
    fit <- topals_fit(deaths[i, at], standard_deaths[i, at], group[i, at], basis[at, , drop = FALSE], roughness)
    if (is.null(fit)) {
      status[i] <- 2
      next
    }
    estimate[i, ] <- fit$estimate
    standard_error[i, ] <- fit$standard_error
    edf[i] <- fit$edf
  }
  m <- standard_m * exp(tcrossprod(estimate, basis))
  # m / (1 + m / 2), in a form that survives an overflow of m.
  list(status = status, q = pmin(1 / (1 / m + 0.5), 1), estimate = estimate, standard_error = standard_error, edf = edf)
}

# Age by knot: each column is 1 at its own knot and 0 at the others.
topals_basis <- function(age, knots) {
  if (length(knots) == 1) {
    return(matrix(1, length(age), 1))
  }
  apply(diag(length(knots)), 2, function(height) stats::approx(knots, height, age, rule = 2)$y)
}

# The Hessian of the penalty.
topals_roughness <- function(knots, penalty) {
  unit <- diag(knots)
  2 * penalty * crossprod(unit[-1, , drop = FALSE] - unit[-knots, , drop = FALSE])
}

# Newton's method on the ages that enter the fit; NULL if it does not converge. glm() takes neither a penalty nor a
# mean that is a sum over ages, and nlminb() stops on the objective, which settles before the offsets do.
topals_fit <- function(deaths, standard_deaths, group, basis, roughness) {
  group <- match(group, unique(group))
  by_group <- if (anyDuplicated(group)) function(x) rowsum(x, group, reorder = FALSE) else identity
  observed <- c(by_group(deaths))
  evaluate <- function(alpha) {
    expected <- standard_deaths * exp(c(basis %*% alpha))
    mu <- c(by_group(expected))
    objective <- sum(observed * log(mu) - mu) - roughness[1, 1] * sum((alpha[-1] - alpha[-length(alpha)])^2) / 2
    list(alpha = alpha, expected = expected, mu = mu, objective = objective)
  }

  now <- evaluate(rep(log(sum(deaths) / sum(standard_deaths)), ncol(basis)))
  for (iteration in seq_len(200)) {
    mean_basis <- by_group(now$expected * basis) / now$mu
    information <- crossprod(mean_basis, now$mu * mean_basis)
    # Within a group of several ages log mu is curved, so the observed information is not the expected one.
    excess <- now$expected * (1 - observed / now$mu)[group]
    curvature <- crossprod(mean_basis, observed * mean_basis) + crossprod(basis, excess * basis)
    inverse <- topals_inverse(curvature + roughness)
    if (is.null(inverse)) {
      inverse <- topals_inverse(information + roughness)
    }
    if (is.null(inverse)) {
      return(NULL)
    }
    # The penalty ignores the level. Taking it out keeps a large penalty from magnifying rounding error.
    score <- crossprod(mean_basis, observed - now$mu) - roughness %*% (now$alpha - now$alpha[1])
    step <- c(inverse %*% score)
    if (isTRUE(max(abs(step)) < 1e-8)) {
      return(topals_statistics(now$alpha + step, information, roughness))
    }
    now <- topals_climb(now, step, evaluate)
    if (is.null(now)) {
      return(NULL)
    }
  }
  NULL
}

# Halves the step until the objective falls by no more than its rounding error.
topals_climb <- function(now, step, evaluate) {
  lowest <- now$objective - 1e-12 * (abs(now$objective) + sum(now$mu))
  # A long step could land where the expected deaths vanish.
  step <- step * min(1, 5 / max(abs(step)))
  for (halving in 0:40) {
    trial <- evaluate(now$alpha + step / 2^halving)
    if (is.finite(trial$objective) && trial$objective >= lowest) {
      return(trial)
    }
  }
  NULL
}

topals_statistics <- function(alpha, information, roughness) {
  inverse <- topals_inverse(information + roughness)
  if (is.null(inverse)) {
    return(NULL)
  }
  hat <- inverse %*% information
  list(estimate = alpha, standard_error = sqrt(pmax(rowSums(hat * inverse), 0)), edf = sum(diag(hat)))
}

# NULL unless the matrix is positive definite.
topals_inverse <- function(x) {
  tryCatch(chol2inv(chol(x)), error = function(condition) NULL)
}
