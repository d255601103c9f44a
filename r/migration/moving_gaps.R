#' @include smoothing_spline.R
#' @examples
#' cohorts <- function(x) array(x, c(1, 2, 1, 6))
#' moving_gaps(cohorts(20), cohorts(1020), cohorts(100), cohorts(10100), prior = 100, penalty = 1000)$gap
moving_gaps <- function(net, end, parent_net, parent_end, prior, penalty) {
  shape <- dim(net)
  # The sum over the years, with a row for each series and sex.
  summed <- function(x) matrix(colSums(aperm(x, c(3, 1, 2, 4))), ncol = shape[4])

  people <- pmax(end - net, 0)
  parent_people <- parent_end - parent_net
  expected <- ifelse(round(parent_people, 6) > 0, people * parent_net / parent_people, 0)
  weight <- summed(people) + prior
  shrunk <- (summed(net) - summed(expected)) / weight
  spline <- smoothing_spline(y = shrunk, weight = weight, penalty = penalty) # nolint: object_usage_linter.
  list(status = numeric(shape[1]), gap = array(spline$smooth, shape[-3]))
}
