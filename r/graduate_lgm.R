# Fits the 30 Logit Gompertz-Makeham models, q = G / (1 + G) with G = A(u) + exp(B(u)), and chooses one.
# With r > 0 the likelihood has several optima, so the starts and the steps follow docs/methods.md to the letter.
# Calls fit_tests(): source fit_tests.R as well.

graduate_lgm <- function(deaths, exposure, order, criterion, basis) {
  criterion <- match.arg(criterion, c("bic", "aic", "tests"))
  polynomials <- lgm_polynomials((seq_len(ncol(deaths)) - 51) / 50, basis)
  # With both counts at zero, an age adds nothing to the objective or to its derivatives.
  unexposed <- is.na(deaths) | is.na(exposure) | round(exposure, 6) <= 0
  deaths[unexposed] <- 0
  exposure[unexposed] <- 0
  lgm_stack(lapply(seq_len(nrow(deaths)), function(i) {
    lgm_series(deaths[i, ], exposure[i, ], order[i, ], criterion, polynomials)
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

lgm_series <- function(deaths, exposure, order, criterion, polynomials) {
  models <- Map(lgm_model, lgm_orders$r, lgm_orders$s, MoreArgs = list(deaths, exposure, polynomials))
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
# A fit is the lgm_point() at an optimum, or NULL if it did not converge.

lgm_model <- function(r, s, deaths, exposure, polynomials) {
  list(
    r = r, s = s, in_a = seq_len(r), in_b = r + seq_len(s), deaths = deaths, exposure = exposure,
    a = polynomials[, seq_len(r), drop = FALSE], b = polynomials[, seq_len(s), drop = FALSE]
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

# glm stops on the deviance, which leaves the coefficients short of full precision and may never settle when the
# deviance is zero. Newton steps finish its work, and judge convergence.
lgm_fit_logistic <- function(model) {
  lgm_newton(model, lgm_glm(model, model$b))
}

lgm_fit_nested <- function(model, fits) {
  fewer_a <- fits[[lgm_position(model$r - 1, model$s)]]
  fewer_b <- if (model$s > min(lgm_orders$s)) fits[[lgm_position(model$r, model$s - 1)]]
  first <- if (!is.null(fewer_a)) lgm_newton(model, append(fewer_a$theta, 0, after = model$r - 1))
  second <- if (!is.null(fewer_b)) lgm_newton(model, c(fewer_b$theta, 0))
  if (is.null(first) || (!is.null(second) && second$objective < first$objective - 1e-6)) second else first
}

lgm_newton <- function(model, theta) {
  point <- lgm_point(model, theta)
  if (is.null(point)) {
    return(NULL)
  }
  for (iteration in seq_len(200)) {
    previous <- point
    point <- lgm_step(model, previous)
    if (is.null(point) || min(point$g) < 1e-8) {
      return(NULL)
    }
    if (max(abs(point$log_g - previous$log_g)) < 1e-9) {
      return(lgm_if_determined(model, point))
    }
  }
  NULL
}

# G can settle while exp(B) narrows to a spike and its coefficients run off; rounding then decides where they stop.
lgm_if_determined <- function(model, point) {
  if (isTRUE(all(lgm_standard_errors(model, point) <= 1e3))) point
}

# The model at theta, or NULL where G is not positive and finite at every age.
lgm_point <- function(model, theta) {
  exp_b <- exp(c(model$b %*% theta[model$in_b]))
  g <- c(model$a %*% theta[model$in_a]) + exp_b
  if (!all(is.finite(g)) || min(g) <= 0) {
    return(NULL)
  }
  log_g <- log(g)
  objective <- sum(model$exposure * log1p(g) - model$deaths * log_g)
  list(theta = theta, exp_b = exp_b, g = g, log_g = log_g, objective = objective)
}

lgm_step <- function(model, point) {
  direction <- lgm_direction(model, point)
  if (is.null(direction)) {
    return(NULL)
  }
  highest <- point$objective + 1e-12 * abs(point$objective)
  for (halvings in 0:40) {
    trial <- lgm_point(model, point$theta + direction / 2^halvings)
    if (!is.null(trial) && trial$objective <= highest) {
      return(trial)
    }
  }
  NULL
}

# The derivatives of log G, the logit of q, by theta.
lgm_jacobian <- function(model, point) {
  cbind(model$a, model$b * point$exp_b) / point$g
}

# The binomial variance E q (1 - q).
lgm_variance <- function(model, point) {
  model$exposure * (point$g / (1 + point$g)) / (1 + point$g)
}

lgm_direction <- function(model, point) {
  jacobian <- lgm_jacobian(model, point)
  variance <- lgm_variance(model, point)
  # d - E q, in a form that does not vanish when q rounds to 1: a fit that runs off there must not seem to settle.
  excess <- (model$deaths - (model$exposure - model$deaths) * point$g) / (1 + point$g)

  observed <- crossprod(jacobian, jacobian * (variance + excess))
  in_b <- model$in_b
  observed[in_b, in_b] <- observed[in_b, in_b] - crossprod(model$b, jacobian[, in_b] * excess)
  root <- lgm_cholesky(observed)
  if (is.null(root)) {
    root <- lgm_cholesky(crossprod(jacobian * sqrt(variance)))
  }
  if (!is.null(root)) c(chol2inv(root) %*% crossprod(jacobian, excess))
}

# NULL unless the matrix is positive definite.
lgm_cholesky <- function(hessian) {
  tryCatch(chol.default(hessian), error = function(condition) NULL)
}

# The coefficients of a logistic regression on the ages with exposure; 0 for an aliased column.
lgm_glm <- function(model, design, offset = NULL, start = NULL) {
  ages <- model$exposure > 0
  fit <- withCallingHandlers(
    stats::glm.fit(
      design[ages, , drop = FALSE], pmin(model$deaths[ages] / model$exposure[ages], 1),
      weights = model$exposure[ages], start = start, offset = offset[ages],
      family = stats::binomial(), control = list(epsilon = 1e-10)
    ),
    warning = lgm_muffle_expected
  )
  replace(fit$coefficients, is.na(fit$coefficients), 0)
}

# Completed counts are fractional, and the callers judge convergence. Any other warning reaches the user.
lgm_muffle_expected <- function(condition) {
  expected <- c(
    gettextf("non-integer #successes in a %s glm!", "binomial", domain = "R-stats"),
    gettext("glm.fit: fitted probabilities numerically 0 or 1 occurred", domain = "R-stats"),
    gettext("glm.fit: algorithm did not converge", domain = "R-stats")
  )
  if (conditionMessage(condition) %in% expected) {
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
    standard_error[i, used] <- lgm_standard_errors(models[[i]], fits[[i]])
  }
  list(estimate = estimate, standard_error = standard_error, z = estimate / standard_error)
}

# A and exp(B) are nearly collinear, so the information is inverted through QR: forming it would lose half the digits.
lgm_standard_errors <- function(model, fit) {
  decomposition <- qr(lgm_jacobian(model, fit) * sqrt(lgm_variance(model, fit)), tol = 1e-13)
  if (decomposition$rank < length(fit$theta)) {
    return(NA_real_)
  }
  errors <- sqrt(diag(chol2inv(qr.R(decomposition))))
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
