#' Let the excess of a shock fade
#'
#' Adds to the projected log rates the excess of the last year observed, halved for each year ahead.
#'
#' @param log_m The log rates that the calm years give; missing where the data stop. By series, year ahead and age.
#' @param ahead Whole years from the last year observed. By series and year ahead.
#' @param calm The log rates that they give for that year. By series and age.
#' @param deaths Its deaths. By series and age.
#' @param exposure Its person-years; 0 at an age that is left out. By series and age.
#' @return A list of `status`, `log_m` and `excess`. The status is always 0.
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
