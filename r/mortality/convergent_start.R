#' @examples
#' deaths <- array(c(100, 96, 95, 99, 210, 200, 185, 190), c(1, 4, 2))
#' long <- rbind(c(-0.02, -0.02))
#' convergent_start(deaths, array(1e4, c(1, 4, 2)), rbind(-3:0), long, 0 * long, "observed", min_deaths = 100)$log_m
convergent_start <- function(deaths, exposure, time, long, gap, start, min_deaths) {
  left_out <- !is.finite(deaths + exposure) | round(exposure, 6) <= 0
  deaths[left_out] <- exposure[left_out] <- 0
  years <- ncol(deaths)
  log_m <- weight <- long
  for (i in seq_len(nrow(deaths))) {
    total <- colSums(matrix(deaths[i, , ], years))
    lived <- colSums(exposure[i, , ] * exp(time[i, ] %o% pmin(long[i, ] + gap[i, ], 0)))
    # Each age gains half a death, and the time in which the ages around it have as much.
    around <- (start_around(total) + 0.5) / start_around(lived)
    m <- ifelse(lived > 0, (total + 0.5) / (lived + 0.5 / around), NA_real_)
    if (match.arg(start, c("observed", "fitted")) == "observed") {
      m <- m * start_ratio_around(deaths[i, years, ], m * exposure[i, years, ])
      m <- m * start_ratio(deaths[i, years, ], m * exposure[i, years, ])
    }
    log_m[i, ] <- log(m)
    weight[i, ] <- (total + 0.5) / (total + 0.5 + min_deaths)
  }
  list(status = numeric(nrow(deaths)), log_m = log_m, weight = weight)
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
