#' Confidence limits of e0 and e65
#'
#' Applies the delta method to binomial deaths, which are independent from one age to the next.
#'
#' @param expectancy A matrix of series by indicator: e0, then e65.
#' @param influence Their derivatives by the deaths, in an array of series by indicator by age.
#' @param q,exposure Matrices of series by age: the quotients before closure, and the people who reach each age.
#' @param dispersion For each series, the factor on the variance of its deaths.
#' @param level The confidence level, such as 0.95.
#' @param group_error The standard error that the deaths of an open group add. By series and indicator.
#' @return A list of `status`, `standard_error`, `lower` and `upper`.
expectancy_limits <- function(expectancy, influence, q, exposure, dispersion, level, group_error = 0) {
  variance <- exposure * q * (1 - q)
  variance[is.na(variance) | round(exposure, 6) <= 0] <- 0
  of_ages <- rowSums(sweep(influence^2, c(1, 3), variance, "*"), dims = 2)
  standard_error <- sqrt(dispersion * (of_ages + group_error^2))
  margin <- stats::qnorm((1 + level) / 2) * standard_error
  list(
    status = numeric(nrow(q)),
    standard_error = standard_error,
    lower = pmax(expectancy - margin, 0),
    upper = expectancy + margin
  )
}
