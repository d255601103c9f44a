# Forecasts a yearly index by ARIMA(p,1,q) with p + q <= 2. Calls random_walk().
#
# The likelihood comes straight from the covariance matrix of the observed changes. It is that of stats::arima() on
# the changes, and stays exact across a gap, where arima() on the levels has only an approximately diffuse prior.
# A model's parameters are its AR, then its MA, partial autocorrelations.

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
  span <- diff(years)
  # Taking a first estimate of the drift out keeps the digits of a series that is nearly a straight line.
  trend <- if (has_drift) walk_drift else 0
  list(
    change = diff(k[years]) - trend * span, span = span, trend = trend, has_drift = has_drift, last = k[max(years)],
    # For each yearly change, the observed change that holds it; and where each pair finds its autocovariance.
    within = rep(seq_along(span), span), lag_index = stats::toeplitz(seq_len(sum(span)))
  )
}

# The model with the lowest AICc, or NULL if the series is too short for all of them.
arima_choose <- function(series, orders) {
  n <- length(series$change)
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

# The likelihood, with the drift (by generalised least squares) and sigma at their best for these parameters.
arima_profile <- function(series, partial, p) {
  years <- length(series$within)
  n <- length(series$change)
  covariance <- arima_autocovariance(partial, p, years)[series$lag_index]
  dim(covariance) <- c(years, years)
  if (n < years) covariance <- rowsum(t(rowsum(covariance, series$within)), series$within)
  root <- chol.default(covariance)
  white <- backsolve(root, cbind(series$change, series$span), transpose = TRUE)
  slope <- if (series$has_drift) sum(white[, 1] * white[, 2]) / sum(white[, 2]^2) else 0
  innovations <- white[, 1] - slope * white[, 2]
  variance <- sum(innovations^2) / n
  list(
    log_likelihood = -n / 2 * (log(2 * pi * variance) + 1) - sum(log(root[seq.int(1, n^2, by = n + 1)])),
    drift = series$trend + slope, sigma = sqrt(variance), root = root, innovations = innovations
  )
}

# At lags 0 to lags - 1, for innovations of variance 1. stats::ARMAacf() is too slow for a grid, and lacks the scale.
arima_autocovariance <- function(partial, p, lags) {
  ar <- c(partial[seq_len(p)], 0, 0)
  ma <- c(partial[seq_along(partial) > p], 0, 0)
  phi <- c(ar[1] * (1 - ar[2]), ar[2])
  theta <- -c(ma[1] * (1 - ma[2]), ma[2])
  # The autocorrelations of the AR part obey the recursion of ARMAtoMA(), from the first partial one.
  rho <- stats::ARMAtoMA(phi, ar[1] - phi[1], lags + 1)
  pure <- c(rho[2:1], 1, rho) / prod(1 - ar^2)
  at <- seq_len(lags) + 2
  (1 + sum(theta^2)) * pure[at] + theta[1] * (1 + theta[2]) * (pure[at - 1] + pure[at + 1]) +
    theta[2] * (pure[at - 2] + pure[at + 2])
}

# The global minimum within +-0.99: a local search from every dip of a grid.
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

# The normal distribution of the sums of future changes, given the observed ones.
arima_predict <- function(series, model, horizon, level) {
  past <- seq_along(series$within)
  future <- length(past) + seq_len(horizon)
  covariance <- stats::toeplitz(arima_autocovariance(model$partial, model$p, length(past) + horizon))
  summing <- upper.tri(diag(horizon), diag = TRUE)
  shared <- rowsum(covariance[past, future, drop = FALSE], series$within) %*% summing
  loadings <- backsolve(model$root, shared, transpose = TRUE)
  variance <- colSums(summing * (covariance[future, future, drop = FALSE] %*% summing)) - colSums(loadings^2)
  forecast <- series$last + model$drift * seq_len(horizon) + drop(crossprod(loadings, model$innovations))
  margin <- stats::qnorm((1 + level) / 2) * model$sigma * sqrt(variance)
  list(mean = forecast, lower = forecast - margin, upper = forecast + margin)
}
