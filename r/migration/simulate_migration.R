#' @examples
#' draws <- array(stats::rnorm(4 * 5), c(1, 4, 5))
#' simulate_migration(rbind(c(2, 4, 1, -1, 3) / 1000), draws, growth = rbind(c(1, 1, 1)), as_rates = 1)$deviation
simulate_migration <- function(index, draws, growth, as_rates) {
  deviation <- growth
  for (i in seq_len(nrow(index))) {
    past <- stats::na.omit(index[i, ])
    degrees <- max(length(past) - 1, 0)
    variance <- stats::weighted.mean(c(if (degrees > 0) stats::var(past) else 0, 0.005^2), c(degrees, 30))
    z <- matrix(draws[i, -1, ], ncol = 5)
    student <- z[, 1] / sqrt(rowMeans(z[, -1, drop = FALSE]^2))
    fading <- stats::filter(sqrt((1 - 0.85^2) / 2) * student, 0.85, method = "recursive")
    per_head <- sqrt(variance) * (0.3 * draws[i, 1, 1] + c(fading))
    deviation[i, ] <- per_head * ifelse(per_head < 0 & as_rates[i] == 1, 1, growth[i, ])
  }
  list(status = numeric(nrow(index)), deviation = deviation)
}
