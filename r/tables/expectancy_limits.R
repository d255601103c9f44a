#' @examples
#' slope <- array(c(-70, 0, -40, 0, -10, -12), c(1, 2, 3))
#' expectancy_limits(
#'   expectancy = rbind(c(80, 19)), slope, influence = NA * slope, q = rbind(c(0.003, 0.002, 0.02)),
#'   exposure = matrix(5000, 1, 3), dispersion = 1, group_error = matrix(0, 1, 2), level = 0.95
#' )
expectancy_limits <- function(expectancy, slope, influence, q, exposure, dispersion, group_error, level) {
  crude <- sweep(slope, c(1, 3), ifelse(exposure > 0, 1 / exposure, 0), "*")
  influence[is.na(influence)] <- crude[is.na(influence)]
  deaths_variance <- ifelse(is.na(q), 0, exposure * q * (1 - q))
  variance <- rowSums(sweep(influence^2, c(1, 3), deaths_variance, "*"), dims = 2)
  standard_error <- sqrt(c(dispersion) * (variance + group_error^2))
  margin <- stats::qnorm((1 + level) / 2) * standard_error
  list(
    status = numeric(nrow(q)), standard_error = standard_error, lower = pmax(expectancy - margin, 0),
    upper = expectancy + margin
  )
}
