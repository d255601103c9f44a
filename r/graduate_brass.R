# Brass's relational model: regresses the logits of a series on those of a standard, by weighted least squares.
# A series too thin for that takes the standard, scaled to its deaths.

graduate_brass <- function(deaths, exposure, standard, variant, age_terms, last_age, min_deaths) {
  relate <- switch(match.arg(variant, c("logit-lx", "logit-qx")),
    "logit-lx" = brass_logit_lx,
    "logit-qx" = function(deaths, exposure, standard) brass_logit_qx(deaths, exposure, standard, age_terms)
  )
  unused <- is.na(deaths) | is.na(exposure) | round(exposure, 6) <= 0 | is.na(standard)
  deaths[unused] <- 0
  exposure[unused] <- 0
  deaths <- pmin(deaths, exposure)
  eligible <- round(deaths, 6) > 0 & col(deaths) - 1 <= last_age

  result <- brass_scaled_standard(deaths, exposure, standard)
  for (i in which(result$status == 0)) {
    relation <- relate(deaths[i, ], exposure[i, ], standard[i, ])
    points <- which(eligible[i, ] & is.finite(relation$logit) & is.finite(relation$design[, 2]))
    fit <- if (round(sum(deaths[i, points]), 6) >= min_deaths) brass_fit(relation, points)
    if (is.null(fit)) {
      next
    }
    result$scaled[i] <- 0
    result$q[i, ] <- relation$to_q(c(relation$design %*% fit$coefficients))
    statistics <- brass_statistics(fit)
    for (name in c("estimate", "standard_error", "t", "t_p")) {
      result[[name]][i, seq_len(fit$rank)] <- statistics[[name]]
    }
    for (name in c("r_squared", "f", "f_p")) {
      result[[name]][i] <- statistics[[name]]
    }
  }
  result$q[is.na(standard)] <- NA_real_
  lapply(result, function(values) replace(values, !is.finite(values), NA_real_))
}

# Every output, as it stands for a series that has no fit.
brass_scaled_standard <- function(deaths, exposure, standard) {
  observed <- rowSums(deaths)
  scale <- observed / rowSums(exposure * standard, na.rm = TRUE)
  by_series <- rep(NA_real_, nrow(deaths))
  by_term <- matrix(NA_real_, nrow(deaths), 4)
  list(
    status = as.double(round(observed, 6) <= 0),
    q = pmin(standard * scale, 1),
    scaled = rep(1, nrow(deaths)),
    scale = scale,
    estimate = by_term, standard_error = by_term, t = by_term, t_p = by_term,
    r_squared = by_series, f = by_series, f_p = by_series
  )
}

# A variant gives the regression at every age (logit, design, weights), and the way back from fitted logits to q.

brass_logit_lx <- function(deaths, exposure, standard) {
  # An age with no standard is passed without deaths, so that the ages after it keep their logits.
  standard[is.na(standard)] <- 0
  q <- deaths / exposure
  q[exposure == 0] <- standard[exposure == 0]
  list(
    logit = brass_survival_logit(q),
    design = cbind(1, brass_survival_logit(standard)),
    weights = deaths,
    to_q = brass_survival_q
  )
}

brass_logit_qx <- function(deaths, exposure, standard, age_terms) {
  age <- seq_along(standard) - 1
  list(
    logit = stats::qlogis(deaths / exposure),
    design = cbind(1, stats::qlogis(standard), age, age^2, deparse.level = 0)[, seq_len(2 + age_terms)],
    weights = exposure * standard * (1 - standard),
    to_q = stats::plogis
  )
}

# Y = log((1 - l) / l) / 2 at l(1), l(2) ... Both ways go through log l, because 1 - l loses digits in childhood.
brass_survival_logit <- function(q) {
  stats::qlogis(cumsum(log1p(-q)), lower.tail = FALSE, log.p = TRUE) / 2
}

brass_survival_q <- function(logit) {
  log_l <- stats::plogis(2 * logit, lower.tail = FALSE, log.p = TRUE)
  q <- -expm1(log_l - c(0, log_l[-length(log_l)]))
  replace(q, log_l == -Inf, 1)
}

# NULL if the points do not determine a rising line.
brass_fit <- function(relation, points) {
  terms <- ncol(relation$design)
  if (length(points) <= terms) {
    return(NULL)
  }
  fit <- stats::lm.wfit(relation$design[points, ], relation$logit[points], relation$weights[points])
  # The slope of a flat series is rounding error of either sign, and counts as zero.
  if (fit$rank == terms && fit$coefficients[2] > 1e-12) fit
}

# What summary.lm() and anova() would report, at a fraction of their cost. The squared effects are the sums of
# squares that the terms explain in turn, so no sum has to be subtracted from another.
brass_statistics <- function(fit) {
  terms <- seq_len(fit$rank)
  explained <- fit$effects[terms]^2
  residual <- sum(fit$effects[-terms]^2)
  unexplained <- residual / (residual + sum(explained[-1]))
  variance <- residual / fit$df.residual
  standard_error <- sqrt(variance * diag(chol2inv(fit$qr$qr, size = fit$rank)))

  # An exact fit would divide by rounding error.
  testable <- isTRUE(unexplained >= 1e-10)
  age_terms <- fit$rank - 2
  t_value <- if (testable) fit$coefficients / standard_error else NA_real_
  f_value <- if (testable && age_terms > 0) mean(explained[-(1:2)]) / variance else NA_real_
  list(
    estimate = fit$coefficients,
    standard_error = standard_error,
    t = t_value,
    t_p = 2 * stats::pt(-abs(t_value), fit$df.residual),
    r_squared = 1 - unexplained,
    f = f_value,
    f_p = stats::pf(f_value, age_terms, fit$df.residual, lower.tail = FALSE)
  )
}
