#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' exposure <- matrix(5000, 1, 100)
#' deaths <- round(exposure * q^1.1)
#' graduate_brass(deaths, exposure, q, "logit-qx", age_terms = 1, last_age = 90, min_deaths = 20)$estimate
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
    result$q[i, ] <- relation$to_q(c(relation$design %*% stats::coef(fit)))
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
  design <- relation$design[points, ]
  ages <- list(logit = relation$logit[points], standard = design[, 2], age_terms = design[, -(1:2), drop = FALSE])
  weight <- relation$weights[points]
  formula <- if (terms > 2) logit ~ standard + age_terms else logit ~ standard
  fit <- stats::lm(formula, ages, weights = weight, na.action = NULL)
  # The slope of a flat series is rounding error of either sign, and counts as zero.
  if (fit$rank == terms && stats::coef(fit)[["standard"]] > 1e-12) fit
}

# summary() and anova() warn of an exact fit, whose tests would divide by rounding error. Here they are left missing.
brass_statistics <- function(fit) {
  report <- suppressWarnings(summary(fit))
  table <- stats::coef(report)
  statistics <- list(
    estimate = table[, "Estimate"], standard_error = table[, "Std. Error"], r_squared = report$r.squared,
    t = NA_real_, t_p = NA_real_, f = NA_real_, f_p = NA_real_
  )
  if (isTRUE(1 - report$r.squared >= 1e-10)) {
    statistics[c("t", "t_p")] <- list(table[, "t value"], table[, "Pr(>|t|)"])
    if (fit$rank > 2) {
      statistics[c("f", "f_p")] <- suppressWarnings(stats::anova(fit))["age_terms", c("F value", "Pr(>F)")]
    }
  }
  statistics
}
