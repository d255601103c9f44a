#' @include smoothing_spline.R
#' @examples
#' people <- array(1000, c(1, 2, 1, 6))
#' none <- 0 * people
#' residual_migration(people, people + 10, births = array(1000, c(1, 2, 1)), none, none, none, penalty = 2)$rate
residual_migration <- function(start, end, births, deaths, lower, international, penalty) {
  shape <- dim(start)
  recent <- seq_len(shape[3]) > shape[3] - 5
  # The sum over those years, with a row for each series and sex.
  summed <- function(x) matrix(rowSums(aperm(x[, , recent, , drop = FALSE], c(1, 2, 4, 3)), dims = 3), ncol = shape[4])

  born <- c(rowSums(births[, , recent, drop = FALSE], dims = 2))
  died <- summed(lower) + residual_one_year_older(summed(deaths - lower), 0)
  expected <- residual_one_year_older(summed(start), born) - died + summed(international)
  expected[is.na(expected) | round(expected, 6) <= 0] <- 0

  observed <- ifelse(expected > 0, (summed(end) - expected) / expected, NA_real_)
  weight <- ifelse(expected > 0, expected / rowMeans(expected), 0)
  spline <- smoothing_spline(y = observed, weight = weight, penalty = penalty) # nolint: object_usage_linter.
  rate <- pmin(pmax(spline$smooth, -0.25), 0.25)
  rate[spline$status != 0, ] <- 0
  list(status = numeric(shape[1]), rate = array(rate, shape[-3]))
}

# Moves each column to the next age; the open group also keeps its own.
residual_one_year_older <- function(x, youngest) {
  open <- ncol(x)
  older <- cbind(youngest, x[, -open, drop = FALSE], deparse.level = 0)
  older[, open] <- older[, open] + x[, open]
  older
}
