#' @examples
#' prediction_intervals(values = array(1:101, c(1, 1, 101)), probabilities = rbind(c(0.1, 0.5, 0.9)))$quantiles
prediction_intervals <- function(values, probabilities) {
  shape <- dim(values)
  quantiles <- array(NA_real_, c(shape[1:2], ncol(probabilities)))
  for (i in seq_len(shape[1])) {
    for (year in seq_len(shape[2])) {
      paths <- values[i, year, ]
      if (!anyNA(paths)) quantiles[i, year, ] <- stats::quantile(paths, probabilities[i, ], names = FALSE)
    }
  }
  list(status = numeric(shape[1]), quantiles = quantiles)
}
