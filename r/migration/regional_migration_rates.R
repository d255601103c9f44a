#' @include smoothing_spline.R
#' @examples
#' cohorts <- function(x) array(x, c(1, 2, 1, 6))
#' regional_migration_rates(
#'   net = cohorts(20), end = cohorts(1020), parent_net = cohorts(100), parent_end = cohorts(10100),
#'   parent_excess = array(0, c(1, 2, 6)), prior = 100, penalty = 1000, horizon = 3, persistence = 0.9
#' )$rate
regional_migration_rates <- function(net, end, parent_net, parent_end, parent_excess, prior, penalty, horizon,
                                     persistence) {
  shape <- dim(net)
  # The sum over the years, with a row for each series and sex.
  summed <- function(x) matrix(colSums(aperm(x, c(3, 1, 2, 4))), ncol = shape[4])

  people <- pmax(end - net, 0)
  parent_people <- parent_end - parent_net
  expected <- ifelse(round(parent_people, 6) > 0, people * parent_net / parent_people, 0)
  weight <- summed(people) + prior
  shrunk <- (summed(net) - summed(expected)) / weight
  spline <- smoothing_spline(y = shrunk, weight = weight, penalty = penalty) # nolint: object_usage_linter.
  excess <- parent_excess + array(spline$smooth, shape[-3])
  ahead <- pmin(pmax(excess, -0.25), 0.25) %o% persistence^seq_len(horizon)
  list(status = numeric(shape[1]), excess = excess, rate = aperm(ahead, c(1, 4, 2, 3)))
}
