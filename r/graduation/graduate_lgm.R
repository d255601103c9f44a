#' @include fit_tests.R
#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' exposure <- matrix(5000, 1, 100)
#' graduate_lgm(round(exposure * q), exposure, order = rbind(c(NA, NA)), criterion = "bic", basis = "chebyshev")$chosen
graduate_lgm <- function(deaths, exposure, order, criterion, basis) {
  criterion <- match.arg(criterion, c("bic", "aic", "tests"))
  polynomials <- lgm_polynomials((seq_len(ncol(deaths)) - 51) / 50, basis)
  grid <- Map(lgm_model, lgm_orders$r, lgm_orders$s, MoreArgs = list(polynomials))
  # R would otherwise search both sides of every product for missing values, which takes as long as the product.
  before <- options(matprod = "blas")
  on.exit(options(before))
  # With both counts at zero, an age adds nothing to the objective or to its derivatives.
  unexposed <- is.na(deaths) | is.na(exposure) | round(exposure, 6) <= 0
  deaths[unexposed] <- 0
  exposure[unexposed] <- 0
  lgm_stack(lapply(seq_len(nrow(deaths)), function(i) {
    lgm_series(deaths[i, ], exposure[i, ], order[i, ], criterion, grid)
  }))
}

# The models, in the order of the outputs. Each comes after those that it starts from.
lgm_orders <- list(r = rep(0:4, each = 6), s = rep(2:7, times = 5))

lgm_position <- function(r, s) {
  which(lgm_orders$r == r & lgm_orders$s == s)
}

# Degrees 0 to 6, one a column.
lgm_polynomials <- function(u, basis) {
  basis <- match.arg(basis, c("chebyshev", "legendre"))
  p <- matrix(1, length(u), max(lgm_orders$s))
  p[, 2] <- u
  for (n in seq_len(ncol(p) - 2)) {
    p[, n + 2] <- switch(basis,
      chebyshev = 2 * u * p[, n + 1] - p[, n],
      legendre = ((2 * n + 1) * u * p[, n + 1] - n * p[, n]) / (n + 1)
    )
  }
  p
}

lgm_series <- function(deaths, exposure, order, criterion, grid) {
  models <- lapply(grid, c, list(deaths = deaths, exposure = exposure, survivors = exposure - deaths))
  fits <- lgm_fit_grid(models)
  curves <- t(vapply(fits, lgm_curve, numeric(length(deaths)), ages = length(deaths)))
  report <- c(lgm_statistics(curves, deaths, exposure), lgm_coefficients(models, fits))

  chosen <- if (anyNA(order)) lgm_choose(report, criterion) else lgm_position(order[1], order[2])
  status <- lgm_status(models, fits, chosen)
  chosen <- if (status == 0) as.double(chosen) else NA_real_
  curve <- curves[chosen, ]
  q <- if (exposure[1] > 0) replace(curve, 1, deaths[1] / exposure[1]) else curve
  c(list(status = status, q = q, curve = curve, chosen = chosen), report)
}

lgm_status <- function(models, fits, chosen) {
  converged <- which(lengths(fits) > 0)
  if (length(converged) == 0) {
    1
  } else if (!any(chosen %in% converged)) {
    2
  } else if (lgm_refit_moves(models[[chosen]], fits[[chosen]])) {
    3
  } else {
    0
  }
}

# Binds each output of the series along a new first dimension.
lgm_stack <- function(series) {
  lapply(stats::setNames(nm = names(series[[1]])), function(name) {
    values <- lapply(series, `[[`, name)
    first <- values[[1]]
    if (length(first) == 1) {
      return(unlist(values))
    }
    array(do.call(rbind, lapply(values, c)), c(length(values), dim(as.array(first))))
  })
}

# Fitting ----
# A model holds the data and the polynomials of A and B. Its coefficients, theta, are those of A and then those of B.
# A point is the model at some theta. A fit is a point at an optimum, with its standard errors;
# or NULL if it did not converge.

lgm_model <- function(r, s, polynomials) {
  in_a <- seq_len(r)
  in_b <- r + seq_len(s)
  cells <- matrix(seq_len((r + s)^2), r + s)
  list(
    a = polynomials[, in_a, drop = FALSE], b = polynomials[, seq_len(s), drop = FALSE], in_a = in_a, in_b = in_b,
    r = r, s = s, zeros = 0 * cells,
    upper = c(cells[in_a, in_a], cells[in_a, in_b], cells[in_b, in_b]) # the Hessian's blocks, less the one below
  )
}

lgm_fit_grid <- function(models) {
  fits <- vector("list", length(models))
  for (i in seq_along(models)) {
    model <- models[[i]]
    if (sum(model$exposure > 0) > model$r + model$s) {
      fits[i] <- list(if (model$r == 0) lgm_fit_logistic(model) else lgm_fit_nested(model, fits))
    }
  }
  fits
}

# With r = 0 the model is a logistic regression. glm stops on the deviance, which settles before the curve does, and
# even with no finite maximum. So it is restarted until the curve stays.
lgm_fit_logistic <- function(model) {
  point <- NULL
  for (restart in seq_len(8)) {
    previous <- point
    point <- lgm_point(model, lgm_glm(model, model$b, start = previous$theta))
    if (is.null(point) || point$lowest < 1e-8) break
    if (!is.null(previous) && max(abs(point$log_g - previous$log_g)) < 1e-9) {
      return(lgm_if_determined(model, point))
    }
  }
  NULL
}

lgm_fit_nested <- function(model, fits) {
  fewer_a <- fits[[lgm_position(model$r - 1, model$s)]]
  fewer_b <- if (model$s > min(lgm_orders$s)) fits[[lgm_position(model$r, model$s - 1)]]
  first <- if (!is.null(fewer_a)) lgm_newton(model, append(fewer_a$theta, 0, after = model$r - 1))
  second <- if (!is.null(fewer_b)) lgm_newton(model, c(fewer_b$theta, 0))
  second_leads <- is.null(first) || (!is.null(second) && second$objective < first$objective - 1e-6)
  best <- lgm_if_determined(model, if (second_leads) second else first)
  if (is.null(best)) lgm_if_determined(model, if (second_leads) first else second) else best
}

# G can settle while exp(B) narrows to a spike and its coefficients run off; rounding then decides where they stop.
lgm_if_determined <- function(model, point) {
  if (is.null(point)) {
    return(NULL)
  }
  point$errors <- lgm_standard_errors(model, point)
  if (isTRUE(all(point$errors <= 1e3))) point
}

# The model at theta, or NULL unless G > 0.
lgm_point <- function(model, theta) lgm_search(model, theta, direction = 0, highest = Inf, most_halvings = 0)

# The point where the steps from theta settle, or NULL. With r > 0 the model is no GLM, and its likelihood has several
# optima. Which of them nlminb() reaches depends on its own steps, which no second program could repeat.
lgm_newton <- function(model, theta) {
  point <- lgm_point(model, theta)
  if (is.null(point)) {
    return(NULL)
  }
  # chol() warns of a matrix that is not positive definite. Catching that at each step would cost more than chol().
  suppressWarnings(for (iteration in seq_len(200)) {
    direction <- lgm_direction(model, point)
    if (is.null(direction)) break
    previous <- point
    point <- lgm_search(model, point$theta, direction, point$objective + 1e-12 * abs(point$objective), 40)
    if (is.null(point) || point$lowest < 1e-8) break
    if (max(abs(point$log_g - previous$log_g)) < 1e-9) {
      return(point)
    }
  })
  NULL
}

# The first point at direction, direction / 2 ... from the start with G > 0 and an objective of at most `highest`.
lgm_search <- function(model, start, direction, highest, most_halvings) {
  for (halvings in 0:most_halvings) {
    theta <- start + direction / 2^halvings
    exp_b <- exp(model$b %*% theta[model$in_b])
    g <- model$a %*% theta[model$in_a] + exp_b
    lowest <- min(g)
    if (is.na(lowest) || lowest <= 0) next
    dim(g) <- dim(exp_b) <- NULL
    log_g <- log(g)
    objective <- sum(model$exposure * log1p(g) - model$deaths * log_g)
    if (is.finite(objective) && objective <= highest) {
      return(list(theta = theta, exp_b = exp_b, g = g, log_g = log_g, lowest = lowest, objective = objective))
    }
  }
  NULL
}

# The derivatives of log G, the logit of q, by theta.
lgm_jacobian <- function(model, point) {
  cbind(model$a / point$g, model$b * (point$exp_b / point$g))
}

# The binomial variance E q (1 - q).
lgm_variance <- function(model, point) {
  total <- 1 + point$g
  model$exposure * (point$g / total) / total
}

# Works with the Jacobian's two parts apart, because binding them takes longer than the products do.
lgm_direction <- function(model, point) {
  g <- point$g
  share <- point$exp_b / g
  by_a <- model$a / g
  by_b <- model$b * share
  variance <- lgm_variance(model, point)
  # d - E q, in a form that does not vanish when q rounds to 1: a fit that runs off there must not seem to settle.
  excess <- (model$deaths - model$survivors * g) / (1 + g)
  score <- c(excess %*% by_a, excess %*% by_b)

  weight <- variance + excess
  weighted <- by_a * weight
  observed <- model$zeros
  observed[model$upper] <- c(
    crossprod(weighted, by_a), crossprod(weighted, by_b), crossprod(model$b * (weight * share - excess), by_b)
  )
  direction <- lgm_solve(observed, score)
  if (is.null(direction)) lgm_solve(crossprod(cbind(by_a, by_b) * sqrt(variance)), score) else direction
}

# NULL unless the matrix is positive definite. Reads only its upper triangle.
lgm_solve <- function(hessian, score) {
  root <- chol.default(hessian, pivot = TRUE, tol = 0)
  size <- length(score)
  if (attr(root, "rank") == size) {
    pivot <- attr(root, "pivot")
    score[pivot] <- chol2inv(root, size) %*% score[pivot]
    score
  }
}

# The quasi family gives the binomial's coefficients, and accepts completed counts, which are not whole.
lgm_family <- stats::quasibinomial()

# The coefficients of a logistic regression on the ages with exposure; 0 for an aliased column.
lgm_glm <- function(model, design, offset = NULL, start = NULL) {
  ages <- model$exposure > 0
  fit <- withCallingHandlers(
    stats::glm.fit(
      design[ages, , drop = FALSE], pmin(model$deaths[ages] / model$exposure[ages], 1),
      weights = model$exposure[ages], start = start, offset = offset[ages],
      family = lgm_family, control = list(epsilon = 1e-10)
    ),
    warning = lgm_muffle_expected
  )
  replace(fit$coefficients, is.na(fit$coefficients), 0)
}

# The callers judge convergence. Any other warning reaches the user.
lgm_muffle_expected <- function(condition) {
  if (conditionMessage(condition) == gettext("glm.fit: algorithm did not converge", domain = "R-stats")) {
    invokeRestart("muffleWarning")
  }
}

# A second opinion on the optimum: glm, on the model linearised there, must stay where it starts.
lgm_refit_moves <- function(model, fit) {
  jacobian <- lgm_jacobian(model, fit)
  shift <- lgm_glm(model, jacobian, offset = fit$log_g, start = numeric(ncol(jacobian)))
  !isTRUE(max(abs(jacobian %*% shift)) <= 1e-6)
}

# Reporting and choice ----

lgm_curve <- function(fit, ages) {
  if (is.null(fit)) rep(NA_real_, ages) else fit$g / (1 + fit$g)
}

lgm_statistics <- function(curves, deaths, exposure) {
  converged <- !is.na(curves[, 1])
  rising <- curves[, 41:85 + 1] > curves[, 40:84 + 1]
  for_each_model <- function(counts) matrix(counts, nrow(curves), ncol(curves), byrow = TRUE)
  tests <- fit_tests( # nolint: object_usage_linter. It is defined in fit_tests.R.
    for_each_model(deaths), for_each_model(exposure), curves, lgm_orders$r + lgm_orders$s
  )
  tests$status <- NULL
  c(
    list(converged = as.double(converged), plausible = as.double(rowSums(!rising) == 0)),
    lapply(tests, replace, !converged, NA_real_)
  )
}

lgm_coefficients <- function(models, fits) {
  a_terms <- max(lgm_orders$r)
  estimate <- standard_error <- matrix(NA_real_, length(models), a_terms + max(lgm_orders$s))
  for (i in which(lengths(fits) > 0)) {
    used <- c(seq_len(models[[i]]$r), a_terms + seq_len(models[[i]]$s))
    estimate[i, used] <- fits[[i]]$theta
    standard_error[i, used] <- fits[[i]]$errors
  }
  z <- estimate / standard_error
  list(estimate = estimate, standard_error = standard_error, z = z, p_value = 2 * stats::pnorm(-abs(z)))
}

# A and exp(B) are nearly collinear, so the information is inverted through QR: forming it would lose half the digits.
lgm_standard_errors <- function(model, fit) {
  decomposition <- qr.default(lgm_jacobian(model, fit) * sqrt(lgm_variance(model, fit)), tol = 1e-13)
  if (decomposition$rank < length(fit$theta)) {
    return(NA_real_)
  }
  errors <- sqrt(diag(chol2inv(decomposition$qr), names = FALSE))
  replace(errors, !is.finite(errors), NA_real_)
}

# The position of the best model; empty if none converged.
lgm_choose <- function(report, criterion) {
  score <- if (criterion == "aic") report$aic else report$bic
  candidates <- which(!is.na(score))
  if (length(candidates) == 0) {
    return(candidates)
  }
  if (any(report$plausible[candidates] == 1)) {
    candidates <- candidates[report$plausible[candidates] == 1]
  }
  if (criterion == "tests") {
    p_values <- do.call(cbind, report[c("chi_square_p", "signs_p", "runs_p", "box_pierce_p", "ljung_box_p")])
    passed <- rowSums(p_values >= 0.05, na.rm = TRUE)[candidates]
    candidates <- candidates[passed == max(passed)]
  }
  tied <- candidates[score[candidates] <= min(score[candidates]) + 1e-6]
  # The models run by rising r, so the first with the fewest coefficients also has the lowest r.
  tied[which.min(lgm_orders$r[tied] + lgm_orders$s[tied])]
}
