#' @include graduate_whittaker.R
#' @examples
#' m <- rbind(0.0001 * exp(0.085 * 0:99))
#' slope <- array(-1, c(1, 2, 100))
#' exposure <- matrix(5000, 1, 100)
#' whittaker_influence(slope, exposure * m, exposure, log(m), 1000, "poisson", "deaths", 2, "linear")$influence[1, 1, ]
whittaker_influence <- function(slope, deaths, exposure, log_rate, penalty, fit, weights, order, conversion) {
  poisson <- match.arg(fit, c("poisson", "least-squares")) == "poisson"
  m <- exp(log_rate)
  q_by_log_m <- switch(match.arg(conversion, c("linear", "exponential")),
    linear = ifelse(m < 2, m / (1 + m / 2)^2, 0),
    exponential = m * exp(-m)
  )
  exposed <- !is.na(deaths) & !is.na(exposure) & round(exposure, 6) > 0
  years <- ifelse(exposed, exposure - deaths / 2, 0)
  deaths[!exposed] <- 0

  # Outside the span the quotients are crude.
  influence <- sweep(slope, c(1, 3), ifelse(!is.na(exposure) & exposure > 0, 1 / exposure, 0), `*`)
  for (i in which(rowSums(!is.na(m)) > 0)) {
    span <- which(!is.na(m[i, ]))
    by_log_m <- t(matrix(slope[i, , span], ncol = length(span))) * q_by_log_m[i, span]
    by_death <- whittaker_by_death(
      by_log_m, deaths[i, span], years[i, span], m[i, span], penalty[i], poisson, weights, order
    )
    influence[i, , span] <- t(by_death)
  }
  list(status = numeric(nrow(m)), influence = influence)
}

# From derivatives by the fitted log rates of one series, one column an indicator, to those by its deaths.
whittaker_by_death <- function(by_log_m, deaths, years, m, penalty, poisson, weights, order) {
  # nolint start: object_usage_linter. They are defined in graduate_whittaker.R.
  model <- whittaker_model(deaths, years, poisson, weights, order)
  expected <- years * m
  root <- whittaker_root(model, if (model$known_scale) expected else model$weight, penalty)
  by_score <- model$basis %*% whittaker_solve(root, crossprod(model$basis, by_log_m))
  # nolint end
  score_by_death <- if (model$known_scale) years > 0 else ifelse(model$weight > 0, model$weight / expected, 0)
  # A death also takes half a year from the time at risk, hence 1 + m / 2.
  by_score * score_by_death * (1 + m / 2)
}
