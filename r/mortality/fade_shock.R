#' @include convergent_start.R
#' @examples
#' fade_shock(array(-4, c(1, 3, 1)), rbind(1:3), calm = rbind(-4), deaths = rbind(2200), exposure = rbind(1e5))$log_m
fade_shock <- function(log_m, ahead, calm, deaths, exposure) {
  excess <- calm
  for (i in seq_len(nrow(calm))) {
    excess[i, ] <- log(start_ratio_around(deaths[i, ], exposure[i, ] * exp(calm[i, ]))) # nolint: object_usage_linter.
    log_m[i, , ] <- log_m[i, , ] + outer(0.5^ahead[i, ], excess[i, ])
  }
  list(status = numeric(nrow(calm)), log_m = log_m, excess = excess)
}
