#' @examples
#' flow <- array(10, c(1, 2, 1, 2, 3))
#' migrants_abroad(
#'   immigrants = flow, emigrants = flow, rate = array(c(0.01, -0.01), dim(flow)), people = array(500, c(1, 2, 2, 3))
#' )$immigrants[1, , 1, 1, ]
migrants_abroad <- function(immigrants, emigrants, rate, people) {
  size <- dim(immigrants)
  # A row for each series, year and cohort, and a column for each region.
  by_region <- function(values) matrix(aperm(values, c(1, 3, 4, 5, 2)), ncol = size[2])
  as_given <- function(values) aperm(array(values, size[c(1, 3, 4, 5, 2)]), c(1, 5, 2, 3, 4))
  shares <- function(values) values / ifelse(rowSums(values) > 0, rowSums(values), Inf)

  came <- by_region(immigrants)
  left <- by_region(emigrants)
  rate <- by_region(rate)
  cohorts <- by_region(aperm(people %o% rep(1, size[3]), c(1, 2, 5, 3, 4)))
  net <- came - left + cohorts * (rate - rowSums(shares(cohorts) * rate))
  gains <- pmax(net, 0)
  losses <- pmax(-net, 0)
  met_gains <- shares(gains) * pmin(rowSums(gains), rowSums(came))
  met_losses <- shares(losses) * pmin(rowSums(losses), rowSums(left))
  both_ways <- shares(came + left) * pmax(rowSums(came) - rowSums(gains), 0)
  list(
    status = numeric(size[1]),
    immigrants = as_given(met_gains + both_ways),
    emigrants = as_given(met_losses + both_ways),
    lacking = rowSums(as_given(net - met_gains + met_losses), dims = 3)
  )
}
