#' @examples
#' forecast_errors(rbind(c(10, 20)), rbind(c(11, 17)), rbind(c(9, 15)), rbind(c(12, 19)))$mean_abs_error # 2
forecast_errors <- function(observed, projected, lower, upper) {
  error <- projected - observed
  within_limits <- (lower <= observed) * (observed <= upper)
  list(
    status = numeric(nrow(error)),
    error = error,
    change = error / replace(observed, observed <= 0, NA),
    within_limits = within_limits,
    years = rowSums(!is.na(error)),
    mean_error = rowMeans(error, na.rm = TRUE),
    mean_abs_error = rowMeans(abs(error), na.rm = TRUE),
    limits_held = rowMeans(within_limits, na.rm = TRUE)
  )
}
