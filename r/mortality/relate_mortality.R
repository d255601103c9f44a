#' @include p_spline.R
#' @examples
#' exposure <- array(1e5, c(1, 6, 4))
#' deaths <- round(exposure * c(exp(outer(0:5, c(-0.04, -0.03, -0.02, -0.01)) + rep(-6:-3, each = 6))))
#' reference <- 0.9 * deaths / exposure
#' relate_mortality(deaths, exposure, reference, time = rbind(-5:0), method = "smooth", last_age = 3)$level
relate_mortality <- function(deaths, exposure, reference, time, method, last_age) {
  fit_model <- switch(match.arg(method, c("glm", "smooth")),
    glm = relation_glm,
    smooth = relation_smooth
  )
  n <- nrow(deaths)
  age <- seq_len(dim(deaths)[3]) - 1
  result <- list(status = numeric(n))
  result[c("level", "trend")] <- list(matrix(NA_real_, n, length(age)))
  result[c("estimate", "standard_error")] <- list(matrix(NA_real_, n, 5))
  result[c("power", "scaled", "deviance")] <- list(rep(NA_real_, n))
  for (i in seq_len(n)) {
    cells <- data.frame(
      deaths = c(deaths[i, , ]), exposure = c(exposure[i, , ]), reference = c(reference[i, , ]),
      time = rep(time[i, ], length(age)), age = rep(age, each = ncol(time))
    )
    known <- is.finite(rowSums(cells))
    cells <- cells[known & cells$age <= last_age & round(cells$exposure, 6) > 0 & cells$reference > 0, ]
    if (round(sum(cells$deaths), 6) <= 0) {
      result$status[i] <- 1
      next
    }
    model <- relation_model(cells, fit_model(cells, age, last_age), age)
    for (name in c("level", "trend", "estimate", "standard_error")) result[[name]][i, ] <- model[[name]]
    for (name in c("power", "scaled", "deviance")) result[[name]][i] <- model[[name]]
  }
  result
}

# What a fit does not give is as in the scaled reference, which is all that is left when the fit is NULL.
relation_model <- function(cells, fit, age) {
  model <- list(
    level = rep(relation_log_ratio(cells), length(age)), power = 1, trend = numeric(length(age)),
    scaled = as.double(is.null(fit)), estimate = NA_real_, standard_error = NA_real_
  )
  model[names(fit)] <- fit
  at <- cells$age + 1
  mu <- cells$exposure * exp(model$level[at] + model$power * log(cells$reference) + model$trend[at] * cells$time)
  c(model, list(deviance = sum(pmax(stats::poisson()$dev.resids(cells$deaths, mu, 1), 0))))
}

relation_log_ratio <- function(cells) log(sum(cells$deaths) / sum(cells$exposure * cells$reference))

relation_smooth <- function(cells, age, last_age) {
  by_age <- function(x) rbind(tapply(x, factor(cells$age, age[age <= last_age]), sum, default = 0))
  # nolint start: object_usage_linter. It is defined in p_spline.R.
  fit <- p_spline(by_age(cells$deaths), by_age(cells$exposure * cells$reference))
  # nolint end
  if (fit$status == 0) list(level = fit$log_rate[pmin(age, last_age) + 1])
}

relation_glm <- function(cells, age, last_age) {
  formula <- deaths ~ offset(log(exposure)) + log(reference) + age
  if (length(unique(cells$time)) > 1) formula <- stats::update(formula, ~ . + time + age:time)
  design <- stats::model.matrix(formula, cells)
  if (qr(design)$rank < ncol(design)) {
    return(NULL)
  }
  start <- c(relation_log_ratio(cells), 1, numeric(ncol(design) - 2))
  # A fit that runs away can overflow, or make its information singular. Either way it has not converged.
  fit <- tryCatch(relation_poisson(formula, cells, start), error = function(e) NULL)
  if (is.null(fit) || fit$estimate[2] <= 0 || fit$standard_error[2] > 0.25) {
    return(NULL)
  }
  b <- c(fit$estimate, 0, 0)
  list(
    level = b[1] + b[3] * age, power = b[2], trend = b[4] + b[5] * age,
    estimate = fit$estimate[1:5], standard_error = fit$standard_error[1:5]
  )
}

# glm() stops on the deviance, which settles before the estimates do, and even with no finite maximum. So it is
# restarted until the fitted values stay, and its own warnings about convergence add nothing.
relation_poisson <- function(formula, cells, start) {
  before <- Inf
  for (restart in seq_len(8)) {
    # The quasi family has the same estimates, and accepts deaths that are not whole.
    fit <- suppressWarnings(stats::glm(formula, stats::quasipoisson(), cells, start = start))
    if (max(abs(fit$linear.predictors - before)) < 1e-9 && fit$rank == length(start)) {
      table <- unname(stats::coef(summary(fit, dispersion = 1)))
      return(list(estimate = table[, 1], standard_error = table[, 2]))
    }
    start <- stats::coef(fit)
    before <- fit$linear.predictors
  }
  NULL
}
