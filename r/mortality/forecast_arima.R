#' @include random_walk.R
#' @examples
#' k <- rbind(c(9.1, 8.4, 6.2, 5.9, 4.1, 1.8, 1.5, -0.7, -2.9, -3.2, -5.6, -7.1))
#' forecast_arima(k, horizon = 3, level = 0.95, p = 1, q = 0, drift = 1)$mean
forecast_arima <- function(k, horizon, level, p, q, drift) {
  orders <- list(c(0, 0), c(1, 0), c(0, 1), c(2, 0), c(1, 1), c(0, 2))
  if (!is.na(p) && !is.na(q)) {
    orders <- Filter(function(order) all(order == c(p, q)), orders)
    if (length(orders) == 0) stop("the ARIMA orders p and q must be whole, and add up to 2 at most.", call. = FALSE)
  }
  n <- nrow(k)
  paths <- c("mean", "lower", "upper")
  figures <- c("drift", "sigma", "p", "q", "log_likelihood", "aicc")
  result <- list(status = rep(1, n))
  result[paths] <- list(matrix(NA_real_, n, horizon))
  result[figures] <- list(rep(NA_real_, n))
  walk <- random_walk(k, horizon, level) # nolint: object_usage_linter. It is defined in random_walk.R.
  for (i in which(walk$sigma >= 1e-9)) {
    series <- arima_series(k[i, ], drift != 0, walk$drift[i])
    model <- arima_choose(series, orders)
    if (is.null(model)) next
    model <- c(model, arima_predict(series, model, horizon, level))
    result$status[i] <- 0
    for (name in paths) result[[name]][i, ] <- model[[name]]
    for (name in figures) result[[name]][i] <- model[[name]]
  }
  result
}

arima_series <- function(k, has_drift, walk_drift) {
  years <- which(is.finite(k))
  k <- replace(k, !is.finite(k), NA_real_)[min(years):max(years)]
  time <- replace(seq_along(k) - 1, is.na(k), NA_real_)[-1]
  # Taking a first estimate of the drift out keeps the digits of a series that is nearly a straight line.
  trend <- if (has_drift) walk_drift else 0
  list(
    first = k[1], rise = k[-1] - k[1] - trend * time, time = time, trend = trend, has_drift = has_drift,
    changes = length(years) - 1
  )
}

# The model with the lowest AICc, or NULL if the series is too short for all of them.
arima_choose <- function(series, orders) {
  n <- series$changes
  size <- vapply(orders, sum, 0) + series$has_drift + 1
  models <- lapply(which(n > size + 1), function(j) {
    p <- orders[[j]][1]
    partial <- arima_search(function(at) -arima_profile(series, at, p)$log_likelihood, sum(orders[[j]]), n)
    fit <- arima_profile(series, partial, p)
    aicc <- -2 * fit$log_likelihood + 2 * size[j] + 2 * size[j] * (size[j] + 1) / (n - size[j] - 1)
    c(fit, list(partial = partial, p = p, q = orders[[j]][2], aicc = aicc))
  })
  if (length(models) == 0) {
    return(NULL)
  }
  aicc <- vapply(models, `[[`, 0, "aicc")
  models[[which(aicc <= min(aicc) + 1e-6)[1]]]
}

# A model's parameters are its AR, then its MA, partial autocorrelations. These are its coefficients.
arima_coefficients <- function(partial, p) {
  from_partial <- function(x) if (length(x) == 2) c(x[1] * (1 - x[2]), x[2]) else x
  list(ar = from_partial(partial[seq_len(p)]), ma = -from_partial(partial[seq_along(partial) > p]))
}

# The likelihood, with the drift (by generalised least squares) and sigma at their best for these parameters. It comes
# from the Kalman filter that arima() uses. The first level is known (kappa = 0), which keeps it exact across a gap.
arima_profile <- function(series, partial, p) {
  coefficients <- arima_coefficients(partial, p)
  model <- stats::makeARIMA(coefficients$ar, coefficients$ma, Delta = 1, kappa = 0)
  filtered <- stats::KalmanRun(series$time, model)
  time <- filtered$resid
  rise <- stats::KalmanRun(series$rise, model)$resid
  slope <- if (series$has_drift) sum(rise * time, na.rm = TRUE) / sum(time^2, na.rm = TRUE) else 0
  variance <- sum((rise - slope * time)^2, na.rm = TRUE) / series$changes
  # The mean log of the innovations' relative variances, which is the same for any data.
  log_gain <- 2 * filtered$values[[1]] - log(filtered$values[[2]])
  list(
    log_likelihood = -series$changes / 2 * (log(2 * pi * variance) + 1 + log_gain),
    drift = series$trend + slope, sigma = sqrt(variance)
  )
}

# The global minimum within +-0.99, by nlminb() from every dip of a grid. arima()'s own search takes no bounds, and
# climbs from one start to whichever maximum is nearest.
arima_search <- function(objective, dimensions, n, limit = 0.99) {
  if (dimensions == 0) {
    return(numeric())
  }
  # Near the unit circle, dips are narrow and come as often as the Fourier frequencies: hence even steps in the angle.
  axis <- limit * cos(seq(0, pi, length.out = max(31, n)))
  grid <- unname(as.matrix(expand.grid(rep(list(axis), dimensions))))
  height <- matrix(apply(grid, 1, objective), length(axis))
  gradient <- function(at) {
    apply(diag(1e-6, dimensions), 1, function(step) objective(at + step) - objective(at - step)) / 2e-6
  }
  fits <- lapply(arima_dips(height), function(start) {
    stats::nlminb(grid[start, ], objective, gradient, lower = -limit, upper = limit)
  })
  arima_polish(fits[[which.min(vapply(fits, `[[`, 0, "objective"))]]$par, objective, gradient, limit)
}

# The cells no higher than their neighbours in the row and the column. Leaving out the diagonal ones gives several
# starts along the slanting valley where an AR and an MA root cancel. A dip on an edge needs only to be one along it.
arima_dips <- function(height) {
  lowest_in_column <- function(x) x <= rbind(x[-1, , drop = FALSE], Inf) & x <= rbind(Inf, x[-nrow(x), , drop = FALSE])
  down <- lowest_in_column(height)
  across <- t(lowest_in_column(t(height)))
  side <- col(height) %in% c(1, ncol(height))
  end <- row(height) %in% c(1, nrow(height)) & ncol(height) > 1
  dips <- which((down & (across | side)) | (across & end))
  # One this far up cannot hide the minimum.
  dips[height[dips] < min(height) + 3]
}

# nlminb() stops on the objective, which settles long before the parameters do. Newton steps finish them.
arima_polish <- function(at, objective, gradient, limit) {
  for (iteration in seq_len(20)) {
    slope <- gradient(at)
    free <- abs(at) < limit | slope * at > 0
    if (!any(free)) break
    curvature <- stats::optimHess(at, objective, gradient, control = list(ndeps = rep(1e-4, length(at))))
    curvature <- curvature[free, free, drop = FALSE]
    if (min(eigen(curvature, symmetric = TRUE, only.values = TRUE)$values) < 1e-6) break
    better <- replace(at, free, pmin(pmax(at[free] - solve(curvature, slope[free]), -limit), limit))
    if (objective(better) > objective(at) + 1e-10) break
    moved <- max(abs(better - at))
    at <- better
    if (moved < 1e-8) break
  }
  at
}

# The forecast of the chosen model, by arima() with its coefficients fixed, on the index less its drift.
arima_predict <- function(series, model, horizon, level) {
  fit <- stats::arima(
    c(0, series$rise - (model$drift - series$trend) * series$time), c(model$p, 1, model$q),
    fixed = unlist(arima_coefficients(model$partial, model$p)), transform.pars = FALSE, method = "ML", kappa = 1e9
  )
  # arima() leaves out an innovation with a very large variance, as one after a gap may have.
  fit$sigma2 <- model$sigma^2
  ahead <- stats::predict(fit, n.ahead = horizon)
  forecast <- series$first + model$drift * (length(series$time) + seq_len(horizon)) + c(ahead$pred)
  margin <- stats::qnorm((1 + level) / 2) * c(ahead$se)
  list(mean = forecast, lower = forecast - margin, upper = forecast + margin)
}
