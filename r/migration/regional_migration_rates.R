#' @include smoothing_spline.R
#' @examples
#' end <- array(500, c(1, 2, 3, 6))
#' regional_migration_rates(
#'   net = 0.02 * end, end, parent_net = 0.05 * end, parent_end = 10 * end, parent_excess = array(0, c(1, 2, 6)),
#'   prior = 100, penalty = 10000, horizon = 2, persistence = 0.95
#' )$excess
regional_migration_rates <- function(net, end, parent_net, parent_end, parent_excess, prior, penalty, horizon,
                                     persistence) {
  people <- pmax(end - net, 0)
  parent_people <- parent_end - parent_net
  parent_rate <- ifelse(parent_people > 0, parent_net / parent_people, 0)
  # A row for each region and sex, and a column for each cohort.
  over_years <- function(counts) matrix(colSums(aperm(counts, c(3, 1, 2, 4))), ncol = dim(counts)[4])
  weight <- over_years(people) + prior
  gap <- over_years(net - parent_rate * people) / weight
  smooth_gap <- smoothing_spline(gap, weight, penalty)$smooth # nolint: object_usage_linter. See @include.
  excess <- parent_excess + c(smooth_gap)
  rate <- pmin(pmax(excess, -0.25), 0.25) %o% persistence^seq_len(horizon)
  list(status = numeric(nrow(net)), excess = excess, rate = aperm(rate, c(1, 4, 2, 3)))
}
