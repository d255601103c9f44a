#' @examples
#' parameters <- array(rep(c(15, 28, 34, 0.1), each = 15) * (1 + sin((1:60)^2) / 100), c(1, 15, 4))
#' forecast_fertility(parameters, horizon = 3, model = "changes", damping = 0.9, order = NA)$change
forecast_fertility <- function(parameters, horizon, model, damping, order) {
  model <- match.arg(model, c("changes", "levels"))
  n <- dim(parameters)[1]
  allowed <- min(3, (dim(parameters)[2] - 1) %/% 10)
  refused <- isTRUE(order > allowed)
  results <- lapply(seq_len(n), function(i) {
    history <- matrix(parameters[i, , ], ncol = 4)
    if (refused) var_held(horizon) else var_series(history, horizon, model, damping, order, allowed)
  })
  c(list(status = rep(as.numeric(refused), n)), var_stack(results, var_held(horizon)))
}

# One array for each output, with the series first.
var_stack <- function(results, template) {
  Map(function(name, blank) {
    rows <- t(matrix(vapply(results, function(result) as.double(result[[name]]), as.double(blank)), length(blank)))
    if (is.array(blank)) array(rows, c(length(results), dim(blank))) else if (length(blank) == 1) c(rows) else rows
  }, names(template), template)
}

# The outputs of a series whose last schedule is held.
var_held <- function(horizon) {
  none <- function(...) array(NA_real_, c(...))
  list(
    change = matrix(0, horizon, 4), order = 0, aic = none(3), bic = none(3), hqc = none(3), constant = none(4),
    coefficients = none(3, 4, 4), roots = none(12), ljung_box_p = none(4), jarque_bera_p = none(4),
    granger_p = none(4, 4)
  )
}

var_series <- function(history, horizon, model, damping, order, allowed) {
  result <- var_held(horizon)
  if (!all(is.finite(history)) || any(history[, 3] <= history[, 2] | history[, 4] <= 0)) {
    result$change[] <- NA_real_
    return(result)
  }
  if (allowed == 0) {
    return(result)
  }
  values <- cbind(history[, 1:2], log(history[, 3] - history[, 2]), log(history[, 4]))
  changes <- diff(values)
  kept <- which(apply(changes, 2, stats::sd) >= 1e-6)
  if (length(kept) == 0) {
    return(result)
  }
  y <- (if (model == "changes") changes else values)[, kept, drop = FALSE]
  criteria <- vapply(seq_len(allowed), function(p) var_criteria(y, p, allowed), c(aic = 0, bic = 0, hqc = 0))
  p <- if (is.na(order)) which.min(criteria["bic", ]) else order
  if (!isTRUE(p %in% which(!is.na(criteria["bic", ])))) {
    return(result)
  }
  fit <- var_fit(y, p, skip = p)
  ahead <- var_forecast(y, fit$coefficients, p, horizon)
  steps <- matrix(colMeans(changes), horizon, 4, byrow = TRUE)
  steps[, kept] <- if (model == "changes") ahead else diff(rbind(y[nrow(y), ], ahead))
  if (model == "changes") steps <- steps * damping^seq_len(horizon)
  result$change[] <- apply(steps, 2, cumsum)
  result$change[!is.finite(result$change)] <- NA_real_
  for (name in rownames(criteria)) result[[name]][seq_len(allowed)] <- criteria[name, ]
  var_describe(result, fit, p, kept)
}

# Least squares on all rows but the first `skip`. The regressors are the constant, every variable at lag 1, and so on.
var_fit <- function(y, p, skip) {
  rows <- seq.int(skip + 1, nrow(y))
  x <- cbind(1, do.call(cbind, lapply(seq_len(p), function(lag) y[rows - lag, , drop = FALSE])))
  y <- y[rows, , drop = FALSE]
  model <- stats::lm(y ~ 0 + x)
  by_equation <- function(values) matrix(values, ncol = ncol(y))
  list(x = x, y = y, coefficients = by_equation(stats::coef(model)), residuals = by_equation(stats::residuals(model)))
}

var_criteria <- function(y, p, allowed) {
  fit <- var_fit(y, p, skip = allowed)
  if (var_collinear(fit$x) || var_collinear(fit$residuals)) {
    return(rep(NA_real_, 3))
  }
  rows <- nrow(fit$x)
  # The determinant comes from the residuals themselves: their cross-products would square the condition number.
  log_det <- sum(log(svd(fit$residuals, 0, 0)$d^2 / rows))
  log_det + c(2, log(rows), 2 * log(log(rows))) * length(fit$coefficients) / rows
}

var_collinear <- function(x) {
  size <- sqrt(colSums(x^2))
  any(size == 0) || min(svd(sweep(x, 2, size, "/"), 0, 0)$d) < 1e-6
}

var_forecast <- function(y, coefficients, p, horizon) {
  for (h in seq_len(horizon)) {
    y <- rbind(y, c(1, t(y[nrow(y) + 1 - seq_len(p), , drop = FALSE])) %*% coefficients)
  }
  y[nrow(y) - horizon + seq_len(horizon), , drop = FALSE]
}

# Diagnostics ----

var_describe <- function(result, fit, p, kept) {
  k <- length(kept)
  slopes <- t(fit$coefficients[-1, , drop = FALSE])
  companion <- rbind(slopes, diag(1, k * (p - 1), k * p))
  result$order <- p
  result$constant[kept] <- fit$coefficients[1, ]
  result$coefficients[seq_len(p), kept, kept] <- aperm(array(slopes, c(k, k, p)), c(3, 1, 2))
  result$roots[seq_len(k * p)] <- sort(Mod(eigen(companion, FALSE, only.values = TRUE)$values), decreasing = TRUE)
  result$ljung_box_p[kept] <- apply(fit$residuals, 2, var_ljung_box)
  result$jarque_bera_p[kept] <- apply(fit$residuals, 2, var_jarque_bera)
  result$granger_p[kept, kept] <- t(vapply(seq_len(k), function(effect) var_granger(fit, p, effect), numeric(k)))
  result
}

var_ljung_box <- function(residuals) {
  stats::Box.test(residuals, lag = min(10, length(residuals) %/% 5), type = "Ljung-Box")$p.value
}

var_jarque_bera <- function(residuals) {
  centred <- residuals - mean(residuals)
  z <- centred / sqrt(mean(centred^2))
  stats::pchisq(length(z) * (mean(z^3)^2 / 6 + (mean(z^4) - 3)^2 / 24), 2, lower.tail = FALSE)
}

# The F test of each other variable's lags in one equation.
var_granger <- function(fit, p, effect) {
  k <- ncol(fit$y)
  lags <- lapply(seq_len(k), function(cause) fit$x[, 1 + cause + k * (seq_len(p) - 1), drop = FALSE])
  names(lags) <- paste0("cause", seq_len(k))
  equation <- stats::lm(stats::reformulate(names(lags), "y"), c(list(y = fit$y[, effect]), lags))
  # drop1() takes a level that barely moves for an exact fit, and warns. var_criteria() has ruled exact fits out.
  tests <- suppressWarnings(stats::drop1(equation, test = "F"))
  replace(tests[names(lags), "Pr(>F)"], effect, NA_real_)
}
