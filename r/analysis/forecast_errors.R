#' @examples
#' projected <- rbind(c(101, 103, 105))
#' forecast_errors(observed = rbind(c(100, 106, NA)), projected, lower = projected - 2, upper = projected + 2)
forecast_errors <- function(observed, projected, lower, upper) {
  error <- projected - observed
  # A product is missing if either limit is, where `&` could give FALSE.
  within_limits <- (lower <= observed) * (observed <= upper)
  compared <- rowSums(abs(replace(observed, is.na(error), 0)))
  list(
    status = numeric(nrow(error)),
    within_limits = within_limits,
    years = rowSums(!is.na(error)),
    error = error,
    change = ifelse(observed > 0, error / observed, NA_real_),
    mean_error = rowMeans(error, na.rm = TRUE),
    mean_abs_error = rowMeans(abs(error), na.rm = TRUE),
    relative_error = ifelse(compared > 0, rowSums(abs(error), na.rm = TRUE) / compared, NA_real_),
    limits_held = rowMeans(within_limits, na.rm = TRUE)
  )
}
