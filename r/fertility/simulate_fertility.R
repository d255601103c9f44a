#' @include simulate_index.R
#' @examples
#' tfr <- rbind(c(1.5, 1.45, 1.47, 1.4, 1.38, 1.42, 1.41))
#' simulate_fertility(tfr, 6e4 * tfr, 85000, usual = 0.03, draws = rbind(stats::rnorm(5)), horizon = 3)$sd
simulate_fertility <- function(tfr, births, start_births, usual, draws, horizon) {
  response <- deviation_response(horizon, 0.7, 0.93) # nolint: object_usage_linter.
  retained <- 0.93^seq_len(horizon)
  deviation <- sd <- matrix(0, nrow(tfr), horizon)
  for (i in seq_len(nrow(tfr))) {
    changes <- diff(log(replace(tfr[i, ], which(tfr[i, ] <= 0), NA_real_)))
    known <- which(!is.na(changes))
    own <- 0
    if (length(known) > 1) {
      own <- max(stats::var(changes[known]) - mean(1 / births[i, known] + 1 / births[i, known + 1]), 0)
    }
    size <- sqrt(stats::weighted.mean(c(own, usual[i]^2), c(max(length(known) - 1, 0), 5)))
    # Each column is what one draw does to every year.
    effects <- cbind(
      retained / sqrt(start_births[i] + 50), size * cumsum(retained / 0.93) / sqrt(length(known) + 5), size * response
    )
    deviation[i, ] <- effects %*% draws[i, ]
    sd[i, ] <- sqrt(rowSums(effects^2))
  }
  list(status = numeric(nrow(tfr)), deviation = deviation, sd = sd)
}
