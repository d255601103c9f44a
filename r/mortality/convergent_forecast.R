#' @include smoothing_spline.R
#' @examples
#' exposure <- array(1e4, c(1, 3, 4))
#' deaths <- array(c(100, 96, 95) %o% 1:4, c(1, 3, 4))
#' each <- matrix(1, 1, 4)
#' convergent_forecast(
#'   deaths, exposure, time = rbind(-2:0), long = -0.02 * each, gap = -0.01 * each, weight = each,
#'   last_deaths = rbind(110 * 1:4), last_exposure = 1e4 * each, last_time = 1, ahead = rbind(2:4),
#'   start = "observed", last_age = 3, min_deaths = 100, penalty = 2, persistence = 0.9
#' )$log_m[1, , ]
convergent_forecast <- function(deaths, exposure, time, long, gap, weight, last_deaths, last_exposure, last_time, ahead,
                                start, last_age, min_deaths, penalty, persistence) {
  observed <- match.arg(start, c("observed", "fitted")) == "observed"
  left_out <- !is.finite(deaths + exposure) | round(exposure, 6) <= 0
  deaths[left_out] <- exposure[left_out] <- 0
  trend <- pmin(long + smoothing_spline(gap, weight, 100)$smooth, 0) # nolint: object_usage_linter.
  status <- numeric(nrow(long))
  jump_off <- excess <- 0 * long
  log_m <- array(NA_real_, c(dim(ahead), ncol(long)))
  smoothed <- 1 + seq_len(last_age)
  for (i in seq_along(status)) {
    died <- matrix(deaths[i, , ], ncol(time))
    jump_off[i, ] <- log(start_rates(died, matrix(exposure[i, , ], ncol(time)), time[i, ] %o% trend[i, ], observed))
    total <- colSums(died)[smoothed] + 0.5
    spline <- smoothing_spline( # nolint: object_usage_linter.
      rbind(jump_off[i, smoothed]), rbind(total / (total + min_deaths)), penalty
    )
    status[i] <- spline$status
    jump_off[i, smoothed] <- spline$smooth
    path <- function(h) jump_off[i, ] + long[i, ] * h + (trend[i, ] - long[i, ]) * sum(persistence^seq_len(h))
    if (observed && last_time[i] > 0) {
      excess[i, ] <- log(start_ratio_around(last_deaths[i, ], last_exposure[i, ] * exp(path(last_time[i]))))
    }
    log_m[i, , ] <- t(sapply(ahead[i, ], function(h) path(h) + excess[i, ] * 0.5^(h - last_time[i])))
  }
  list(status = status, trend = trend, jump_off = jump_off, excess = excess, log_m = log_m)
}

# The arguments are year by age. `change` is that of log m along the trend, from the last year.
start_rates <- function(deaths, exposure, change, observed) {
  total <- colSums(deaths)
  lived <- colSums(exposure * exp(change))
  # Each age gains half a death, and the time in which the ages around it have as much.
  around <- (start_around(total) + 0.5) / start_around(lived)
  m <- ifelse(lived > 0, (total + 0.5) / (lived + 0.5 / around), NA_real_)
  if (observed) {
    last <- nrow(deaths)
    m <- m * start_ratio_around(deaths[last, ], m * exposure[last, ])
    m <- m * start_ratio(deaths[last, ], m * exposure[last, ])
  }
  m
}

# The 400 is a prior that a year's rates are within about 5% of their trend.
start_ratio <- function(deaths, expected) (deaths + 400) / (expected + 400)

start_ratio_around <- function(deaths, expected) {
  unused <- is.na(expected) | expected <= 0
  start_ratio(start_around(replace(deaths, unused, 0)), start_around(replace(expected, unused, 0)))
}

start_around <- function(counts) {
  vapply(seq_along(counts), function(x) sum(counts * pmax(1 - abs(seq_along(counts) - x) / 15, 0)), 0)
}
