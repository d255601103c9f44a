#' @examples
#' fit_criteria(deaths = array(11:34, c(1, 6, 4)), deviance = 14, parameters = 12)$aic
fit_criteria <- function(deaths, deviance, parameters) {
  deaths <- matrix(deaths, nrow(deaths))
  cells <- rowSums(is.finite(deaths))
  saturated <- rowSums(matrix(stats::dgamma(deaths, shape = deaths + 1, log = TRUE), nrow(deaths)), na.rm = TRUE)
  criterion <- function(penalty) deviance - 2 * saturated + penalty * parameters
  list(status = numeric(nrow(deaths)), cells = cells, aic = criterion(2), bic = criterion(log(pmax(cells, 1))))
}
