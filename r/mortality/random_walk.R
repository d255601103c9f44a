#' @examples
#' random_walk(k = rbind(c(10, 9, NA, NA, 2, 0)), horizon = 3, level = 0.95)$mean
random_walk <- function(k, horizon, level) {
  n <- nrow(k)
  status <- as.double(rowSums(is.finite(k)) < 3)
  last <- drift <- sigma <- rep(NA_real_, n)
  for (i in which(status == 0)) {
    years <- which(is.finite(k[i, ]))
    steps <- list(change = diff(k[i, years]), span = diff(years))
    # A change that spans g years has g times the drift and g times the variance.
    fit <- stats::lm(change ~ 0 + span, steps, weights = 1 / steps$span)
    last[i] <- k[i, max(years)]
    drift[i] <- stats::coef(fit)
    sigma[i] <- stats::sigma(fit)
  }
  ahead <- seq_len(horizon)
  forecast <- last + outer(drift, ahead)
  margin <- stats::qnorm((1 + level) / 2) * outer(sigma, sqrt(ahead))
  list(
    status = status, mean = forecast, lower = forecast - margin, upper = forecast + margin, drift = drift, sigma = sigma
  )
}
