#' @include forecast_arima.R forecast_flow.R random_walk.R
#' @examples
#' log_counts <- array(5 + sin((1:80)^2) / 4, c(1, 2, 10, 4))
#' forecast_flow_arima(log_counts, horizon = 2, box_cox = 0, decay = 0.95, components = 1)$flow
forecast_flow_arima <- function(log_counts, horizon, box_cox, decay, components) {
  # nolint start: object_usage_linter. See @include.
  flow_product_ratio(log_counts, horizon, box_cox, decay, components, flow_arima_scores)
  # nolint end
}

flow_arima_scores <- function(scores, horizon) {
  # The limits are not used, so any level will do.
  # nolint start: object_usage_linter. See @include.
  fit <- forecast_arima(k = scores, horizon = horizon, level = 0.95, p = NA_real_, q = NA_real_, drift = 0)
  ahead <- flow_last_scores(scores, horizon)
  # nolint end
  ahead[fit$status == 0, ] <- fit$mean[fit$status == 0, ]
  ahead
}
