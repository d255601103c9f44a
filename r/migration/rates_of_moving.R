#' @include smoothing_spline.R
#' @examples
#' people <- array(1000, c(1, 2, 5))
#' leavers <- array(c(20, 40), c(1, 2, 5))
#' rates_of_moving(
#'   leavers, arrivals = array(c(40, 20), c(1, 1, 2, 5)), person_years = people, end = people,
#'   top = 3, years = 1, prior = 100, penalty = 10000, prior_moves = 3
#' )$leaving_rate
rates_of_moving <- function(leavers, arrivals, person_years, end, top, years, prior, penalty, prior_moves) {
  regions <- dim(leavers)[2]
  age <- seq_len(dim(leavers)[3]) - 1
  group <- pmin(age, top) + 1
  fade <- pmin(pmax((90 - age) / 15, 0), 1)
  # Below, every matrix has a row for each age and a column for each region.
  by_age <- function(counts) t(matrix(counts, nrow = regions))
  pooled <- function(counts) rowsum(counts, group)
  result <- list(status = numeric(nrow(leavers)), leaving_rate = leavers, destination_share = arrivals, net = leavers)
  for (sex in seq_len(nrow(leavers))) {
    left <- by_age(leavers[sex, , ])
    came <- lapply(seq_len(ncol(arrivals)), function(origin) by_age(arrivals[sex, origin, , ]))
    all_came <- Reduce(`+`, came)
    net <- all_came * moving_part(sum(left), sum(all_came)) - left
    before <- pmax(pooled(by_age(end[sex, , ]) - net), 0)
    rate <- moving_leavers(pooled(left), pooled(by_age(person_years[sex, , ])), before, prior, penalty)
    movers <- if (length(came) > 1) rate * before else cbind(rowSums(rate * before))
    for (origin in seq_along(came)) {
      share <- moving_destinations(pooled(came[[origin]]), movers[, origin], prior_moves * regions)
      result$destination_share[sex, origin, , ] <- t(share[group, ])
    }
    result$leaving_rate[sex, , ] <- t(rate[group, ])
    result$net[sex, , ] <- t(net * fade / years)
  }
  result
}

moving_part <- function(part, whole) part / ifelse(whole > 0, whole, Inf)

moving_leavers <- function(left, lived, before, prior, penalty) {
  smoothed <- function(events, weight) {
    t(smoothing_spline(t(events / weight), t(weight), penalty)$smooth) # nolint: object_usage_linter. See @include.
  }
  to_leavers <- function(rate, people) sweep(rate, 2, moving_part(colSums(left), colSums(rate * people)), "*")
  schedule <- pmax(smoothed(rowSums(left), rowSums(lived) + prior), 0)
  expected <- to_leavers(matrix(schedule, nrow(left), ncol(left)), lived)
  per_year_lived <- pmax(expected + smoothed(left - expected * lived, lived + prior), 0)
  prior_lived <- c(prior / 2, rep(prior, nrow(left) - 1))
  pmin(to_leavers(per_year_lived * (lived + prior_lived) / (before + prior), before), 1)
}

# loglin() would stop at its own tolerance, and the twins must take the same number of rounds.
moving_destinations <- function(came, movers, prior) {
  overall <- moving_part(colSums(came), sum(came))
  share <- sweep(came, 2, prior * overall, "+") / (rowSums(came) + prior)
  for (round in 1:20) {
    fitted <- colSums(share * movers)
    share <- sweep(share, 2, ifelse(fitted > 0, overall / fitted, 1), "*")
    share <- moving_part(share, rowSums(share))
  }
  share
}
