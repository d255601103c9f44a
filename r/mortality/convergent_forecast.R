#' @include smoothing_spline.R
#' @examples
#' deaths <- array(outer(c(1.04, 1.02, 1), 10 * exp(0.05 * 0:99)), c(1, 3, 100))
#' by_age <- function(value) matrix(value, 1, 100)
#' convergent_forecast(
#'   deaths, exposure = 0 * deaths + 10000, time = rbind(-2:0), long = by_age(-0.015), gap = by_age(-0.005),
#'   weight = by_age(1), last_deaths = by_age(deaths[1, 3, ]), last_exposure = by_age(10000), last_time = 0,
#'   ahead = rbind(1:5), start = "observed", last_age = 99, min_deaths = 100, penalty = 2, persistence = 0.9
#' )$log_m[1, , 66]
convergent_forecast <- function(deaths, exposure, time, long, gap, weight, last_deaths, last_exposure, last_time, ahead,
                                start, last_age, min_deaths, penalty, persistence) {
  age <- seq_len(ncol(long)) - 1
  nearby <- pmax(1 - abs(outer(age, age, "-")) / 15, 0)
  deaths[exposure == 0] <- 0
  last_deaths[last_exposure == 0] <- 0
  smooth_gap <- smoothing_spline(gap, weight, 100) # nolint: object_usage_linter. See @include.
  trend <- pmin(long + smooth_gap$smooth, 0)

  result <- list(
    status = smooth_gap$status, trend = trend, jump_off = NA_real_ * long, excess = array(0, dim(long)),
    log_m = array(NA_real_, c(dim(ahead), length(age)))
  )
  for (i in which(result$status == 0)) {
    died <- matrix(deaths[i, , ], ncol(time))
    lived <- matrix(exposure[i, , ], ncol(time))
    jump_off <- log(convergent_start(died, lived, time[i, ], trend[i, ], nearby, start))
    smoothed <- age >= 1 & age <= last_age
    trust <- (colSums(died) + 0.5) / (colSums(died) + 0.5 + min_deaths)
    # nolint start: object_usage_linter. See @include.
    spline <- smoothing_spline(rbind(jump_off[smoothed]), rbind(trust[smoothed]), penalty)
    # nolint end
    jump_off[smoothed] <- spline$smooth

    path <- function(h) {
      jump_off + long[i, ] * h + (trend[i, ] - long[i, ]) * persistence * (1 - persistence^h) / (1 - persistence)
    }
    if (start == "observed" && last_time[i] > 0) {
      expected <- last_exposure[i, ] * exp(path(last_time[i]))
      result$excess[i, ] <- log(convergent_ratio(last_deaths[i, ], expected, nearby))
    }
    result$status[i] <- spline$status
    result$jump_off[i, ] <- jump_off
    fading <- 0.5^(ahead[i, ] - last_time[i])
    result$log_m[i, , ] <- t(vapply(ahead[i, ], path, jump_off)) + fading %o% result$excess[i, ]
  }
  result
}

# One population's death rates in its last calm year, from counts by year and age. `nearby` sums around each age.
convergent_start <- function(deaths, exposure, time, trend, nearby, start) {
  died <- colSums(deaths)
  lived <- colSums(exposure * exp(time %o% trend))
  rate_around <- drop((nearby %*% died + 0.5) / nearby %*% lived)
  rate <- ifelse(lived > 0, (died + 0.5) / (lived + 0.5 / rate_around), NA_real_)
  if (start == "observed") {
    last <- which.max(time)
    rate <- rate * convergent_ratio(deaths[last, ], exposure[last, ] * rate, nearby)
    rate <- rate * (deaths[last, ] + 400) / (exposure[last, ] * rate + 400)
  }
  rate
}

# Observed over expected deaths around each age, drawn towards 1. An age with no rate has no part in it.
convergent_ratio <- function(deaths, expected, nearby) {
  known <- !is.na(expected)
  drop((nearby[, known] %*% deaths[known] + 400) / (nearby[, known] %*% expected[known] + 400))
}
