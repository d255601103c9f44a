#' Draw the fertility of a path
#'
#' The deviation of log fertility has three parts: the chance in the central start, the error of the mean change, and
#' changes that persist and then fade. Their size is that of past changes beyond chance, pooled with the usual size.
#'
#' @param tfr Total fertility in consecutive years; missing where it is unknown. By series and year.
#' @param births The births of those years. By series and year.
#' @param start_births The births that the central start rests on. One for each series.
#' @param usual The standard deviation of a yearly change, where the past is silent. One for each series.
#' @param draws Standard normal draws for the start, for the mean change, and for each year ahead. By series and draw.
#' @param horizon Years ahead.
#' @return A list of `status`, `deviation` and `sd`. The status is always 0.
#' @include path_deviations.R
#' @examples
#' tfr <- rbind(c(1.5, 1.45, 1.47, 1.4, 1.38, 1.42, 1.41))
#' fertility_deviations(tfr, 6e4 * tfr, 85000, usual = 0.03, draws = rbind(stats::rnorm(5)), horizon = 3)$sd
fertility_deviations <- function(tfr, births, start_births, usual, draws, horizon) {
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
