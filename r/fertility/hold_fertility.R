#' @examples
#' schedules <- outer(seq(29, 30, by = 0.2), 14:50, function(mean_age, age) 1.5 * dnorm(age, mean_age, 5))
#' history <- array(schedules, c(1, dim(schedules)))
#' hold_fertility(rbind(schedules[6, ]), history, horizon = 3, damping = 0.95)$slope
hold_fertility <- function(rates, history, horizon, damping) {
  n <- nrow(rates)
  # Only differences between ages matter, and centred ones keep the tilt small.
  age <- seq_len(ncol(rates)) - (ncol(rates) + 1) / 2
  damped_years <- cumsum(damping^seq_len(horizon))
  result <- list(
    status = numeric(n), rates = array(0, c(n, horizon, length(age))), tfr = matrix(rowSums(rates), n, horizon),
    slope = numeric(n)
  )
  for (i in seq_len(n)) {
    trend <- childbearing_trend(matrix(history[i, , ], ncol(history)), age)
    move <- pmin(pmax(trend$slope * damped_years, -5), 5)
    tilted <- exp(outer(move / trend$variance, age)) * rep(rates[i, ], each = length(move))
    if (any(tilted != 0, na.rm = TRUE)) result$rates[i, , ] <- result$tfr[i, ] * proportions(tilted, 1)
    result$slope[i] <- trend$slope
  }
  result
}

# The yearly change of the mothers' mean age, and the latest variance of their ages, from rates by year and age.
childbearing_trend <- function(rates, age) {
  year <- which(rowSums(rates) > 0)
  if (length(year) < 5) {
    return(list(slope = 0, variance = 1))
  }
  mean_age <- drop(proportions(rates[year, , drop = FALSE], 1) %*% age)
  variance <- stats::weighted.mean((age - mean_age[length(year)])^2, rates[max(year), ])
  list(slope = stats::cov(year, mean_age) / stats::var(year), variance = max(variance, 1))
}
