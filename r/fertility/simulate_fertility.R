#' @include simulate_index.R
#' @examples
#' simulate_fertility(
#'   tfr = rbind(c(1.5, 1.45, 1.48, 1.4)), births = matrix(80000, 1, 4), start_births = 80000, usual = 0.03,
#'   draws = rbind(stats::rnorm(5)), horizon = 3
#' )$sd
simulate_fertility <- function(tfr, births, start_births, usual, draws, horizon) {
  later <- function(x) x[, -1, drop = FALSE]
  earlier <- function(x) x[, -ncol(x), drop = FALSE]
  change <- log(later(tfr) / earlier(tfr))
  chance <- 1 / later(births) + 1 / earlier(births)
  chance[!is.finite(chance)] <- 0
  unknown <- !is.finite(change)
  change[unknown] <- chance[unknown] <- NA
  n <- rowSums(!unknown)
  freedom <- pmax(n - 1, 0)
  squares <- rowSums((change - rowMeans(change, na.rm = TRUE))^2, na.rm = TRUE)
  beyond_chance <- pmax(squares - freedom * rowMeans(chance, na.rm = TRUE), 0, na.rm = TRUE)
  sd <- sqrt((beyond_chance + 5 * c(usual)^2) / (freedom + 5))

  # What a draw of 1 leaves in each year ahead: that for the start, for the mean change, and for a year's shock.
  retention <- 0.93
  ahead <- seq_len(horizon)
  start <- (1 / sqrt(c(start_births) + 50)) %o% retention^ahead
  drift <- (sd / sqrt(n + 5)) %o% cumsum(retention^(ahead - 1))
  response <- deviation_response(horizon, 0.7, retention) # nolint: object_usage_linter. See @include.
  list(
    status = numeric(nrow(tfr)),
    deviation = draws[, 1] * start + draws[, 2] * drift + sd * draws[, 2 + ahead, drop = FALSE] %*% t(response),
    sd = sqrt(start^2 + drift^2 + sd^2 %o% rowSums(response^2))
  )
}
