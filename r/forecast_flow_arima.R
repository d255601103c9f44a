# As forecast_flow(), with the product's scores forecast by ARIMA without drift, its order chosen by AICc.
# Uses flow_product_ratio() and flow_last_scores() of forecast_flow.R, and forecast_arima() of forecast_arima.R.

# nolint start: object_usage_linter. They are defined in those scripts.
forecast_flow_arima <- function(log_counts, horizon, box_cox, decay, components) {
  flow_product_ratio(log_counts, horizon, box_cox, decay, components, flow_arima_scores)
}

flow_arima_scores <- function(scores, horizon) {
  # The limits are not used, so any level will do.
  fit <- forecast_arima(k = scores, horizon = horizon, level = 0.95, p = NA_real_, q = NA_real_, drift = 0)
  ahead <- flow_last_scores(scores, horizon)
  ahead[fit$status == 0, ] <- fit$mean[fit$status == 0, ]
  ahead
}
# nolint end
