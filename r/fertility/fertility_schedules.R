#' @include fit_schmertmann.R
#' @examples
#' later <- array(c(0, 0.5, 0, 0.02), c(1, 1, 4))
#' fertility_schedules(parameters = rbind(c(15, 28, 34, 0.1)), change = later, tfr = 1.5)$tfr
fertility_schedules <- function(parameters, change, tfr) {
  rates <- array(NA_real_, c(dim(change)[1:2], 37))
  for (i in which(is.finite(rowSums(parameters)))) {
    base <- parameters[i, ]
    # R itself cancels in the scaling; only its change is left.
    level <- tfr[i] / sum(schedules_shape(base[1], base[2], base[3] - base[2]))
    for (year in seq_len(dim(change)[2])) {
      rates[i, year, ] <- schedules_year(base, change[i, year, ], level)
    }
  }
  list(status = numeric(nrow(parameters)), rates = rates, tfr = rowSums(rates, dims = 2))
}

# One year's rates, or NA if they are impossible.
schedules_year <- function(base, change, level) {
  alpha <- base[1] + change[1]
  peak <- base[2] + change[2]
  fall <- (base[3] - base[2]) * exp(change[3])
  if (!isTRUE(all(peak - alpha >= 1, peak >= 15, peak <= 45, peak + fall <= 55))) {
    return(NA_real_)
  }
  rates <- level * exp(change[4]) * schedules_shape(alpha, peak, fall)
  if (isTRUE(sum(rates) >= 0.05 && sum(rates) <= 15)) rates else NA_real_
}

schedules_shape <- function(alpha, peak, fall) {
  schmertmann_shape(c(alpha, peak - alpha, fall, 1), 14:50) # nolint: object_usage_linter. See the header.
}
