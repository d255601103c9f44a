#' @include forecast_arima.R random_walk.R
#' @examples
#' kt <- array(c(0.2, 0.12, 0, -0.13, -0.19), c(1, 1, 5))
#' model_forecast(rbind(-6:-3), array(1, c(1, 1, 4)), kt, matrix(NA, 1, 8), reverting = matrix(0), horizon = 3)$log_m
model_forecast <- function(ax, bx, kt, gc, reverting, horizon) {
  n <- nrow(ax)
  ahead <- seq_len(horizon)
  result <- list(
    status = numeric(n), log_m = array(0, c(n, horizon, ncol(ax))), sd = matrix(0, n, horizon),
    drift = array(0, dim(reverting)), persistence = array(0, dim(reverting)), shocks = array(0, dim(kt)),
    cohort_drift = numeric(n), cohort_persistence = numeric(n), cohort_shocks = array(0, dim(gc))
  )
  for (i in seq_len(n)) {
    indices <- lapply(seq_len(ncol(kt)), function(j) mf_index(kt[i, j, ], reverting[i, j] == 1))
    cohort <- mf_cohort(gc[i, ], ncol(ax), horizon)
    if (is.null(cohort) || any(vapply(indices, is.null, TRUE))) {
      result$status[i] <- 1
      next
    }
    log_m <- rep(ax[i, ], each = horizon) + cohort$effect
    response <- 0
    for (j in seq_along(indices)) {
      index <- indices[[j]]
      log_m <- log_m + outer(kt[i, j, dim(kt)[3]] * index$phi^ahead + index$drift * ahead, bx[i, j, ])
      response <- response + outer(index$phi^(ahead - 1), mean(bx[i, j, ]) * index$shocks)
      result$drift[i, j] <- index$drift
      result$persistence[i, j] <- index$phi
      result$shocks[i, j, ] <- index$shocks
    }
    result$log_m[i, , ] <- log_m
    result$sd[i, ] <- sqrt(cumsum(rowSums(response^2)) + cohort$variance)
    result$cohort_drift[i] <- cohort$drift
    result$cohort_persistence[i] <- cohort$phi
    result$cohort_shocks[i, ] <- cohort$shocks
  }
  result
}

# The process of one k, or NULL with fewer than two changes. A change that spans g years has g times the variance.
mf_index <- function(k, reverting) {
  known <- which(is.finite(k))
  steps <- data.frame(year = known[-1], before = k[known[-length(known)]], after = k[known[-1]], span = diff(known))
  if (reverting) steps <- steps[steps$span == 1, ]
  if (nrow(steps) < 2) {
    return(NULL)
  }
  drift <- 0
  phi <- 1
  if (reverting) {
    phi <- min(max(stats::coef(stats::lm(after ~ 0 + before, steps)), -0.99), 0.99)
  } else {
    drift <- unname(stats::coef(stats::lm(I(after - before) ~ 0 + span, steps, weights = 1 / steps$span)))
  }
  shocks <- (steps$after - phi * steps$before - drift * steps$span) / sqrt(steps$span * (nrow(steps) - 1))
  list(drift = drift, phi = phi, shocks = replace(numeric(length(k)), steps$year, shocks))
}

# The process of g, with its effect by year ahead and age, and the variance of that effect's mean over the ages.
mf_cohort <- function(gc, ages, horizon) {
  known <- which(is.finite(gc))
  if (length(known) == 0) {
    return(list(drift = 0, phi = 0, shocks = 0, effect = 0, variance = 0))
  }
  if (length(known) < 6) {
    return(NULL)
  }
  changes <- diff(gc[known])
  model <- list(partial = 0, drift = mean(changes))
  if (stats::sd(changes) >= 1e-9) {
    model <- arima_choose(arima_series(gc, TRUE, mean(changes)), list(c(1, 0))) # nolint: object_usage_linter.
  }
  phi <- model$partial
  centred <- changes - model$drift
  shocks <- c(centred[1] * sqrt(1 - phi^2), centred[-1] - phi * centred[-length(centred)]) / sqrt(length(centred))
  steps <- seq_len(length(gc) - max(known) + horizon)
  g <- c(gc[seq_len(max(known))], gc[max(known)] + cumsum(model$drift + centred[length(centred)] * phi^steps))
  birth <- outer(length(gc) + seq_len(horizon), seq_len(ages) - 1, `-`)
  response <- c(0, cumsum(phi^(steps - 1)))
  variance <- apply(birth - max(known), 1, function(beyond) {
    sum(colMeans(matrix(response[c(pmax(outer(beyond, steps, `-`) + 1, 0)) + 1], ages))^2)
  })
  list(
    drift = model$drift, phi = phi, shocks = replace(numeric(length(gc)), known[-1], shocks),
    effect = matrix(g[c(birth)], horizon), variance = sum(shocks^2) * variance
  )
}
