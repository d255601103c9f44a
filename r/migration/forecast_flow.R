#' @examples
#' log_counts <- array(5 + sin((1:80)^2) / 4, c(1, 2, 10, 4))
#' forecast_flow(log_counts, horizon = 2, box_cox = 0, decay = 0.95, components = 1)$flow
forecast_flow <- function(log_counts, horizon, box_cox, decay, components) {
  flow_product_ratio(log_counts, horizon, box_cox, decay, components, flow_last_scores)
}

# `forecast_product` takes scores by component and year, and the horizon; it gives them by component and year ahead.
flow_product_ratio <- function(log_counts, horizon, box_cox, decay, components, forecast_product) {
  shape <- dim(log_counts)
  years <- shape[3]
  curves <- flow_transform(pmax(log_counts, log(0.01)), box_cox)
  weights <- decay^(years - seq_len(years))
  components <- min(components, years - 2)
  ahead <- array(NA_real_, c(shape[1], horizon, 2, shape[4]))
  for (i in which(is.finite(rowSums(curves)))) {
    male <- matrix(curves[i, 1, , ], years)
    female <- matrix(curves[i, 2, , ], years)
    product <- flow_forecast_curves((male + female) / 2, weights, components, horizon, forecast_product)
    ratio <- flow_forecast_curves((male - female) / 2, weights, components, horizon, flow_reverting_scores)
    ahead[i, , 1, ] <- product + ratio
    ahead[i, , 2, ] <- product - ratio
  }
  list(status = numeric(shape[1]), flow = flow_transform_back(ahead, box_cox))
}

flow_transform <- function(log_counts, lambda) {
  if (lambda == 0) log_counts else expm1(lambda * log_counts) / lambda
}

flow_transform_back <- function(curves, lambda) {
  counts <- exp(if (lambda == 0) curves else log1p(pmax(lambda * curves, -1)) / lambda)
  replace(counts, !is.finite(counts), NA_real_)
}

# Curves by year and age go in; curves by year ahead and age come out.
flow_forecast_curves <- function(curves, weights, components, horizon, forecast_scores) {
  centre <- colSums(weights * curves) / sum(weights)
  centred <- sweep(curves, 2, centre)
  principal <- svd(sqrt(weights) * centred, nu = 0)
  kept <- seq_along(principal$d) <= components & principal$d >= 1e-8 * max(1, principal$d[1])
  ahead <- matrix(centre, horizon, length(centre), byrow = TRUE)
  if (!any(kept)) {
    return(ahead)
  }
  loadings <- principal$v[, kept, drop = FALSE]
  ahead + t(loadings %*% forecast_scores(t(centred %*% loadings), horizon))
}

flow_last_scores <- function(scores, horizon) matrix(scores[, ncol(scores)], nrow(scores), horizon)

# A least-squares AR(1) with no constant, held short of a unit root so that the sexes do not drift apart.
flow_reverting_scores <- function(scores, horizon) {
  lagged <- scores[, -ncol(scores), drop = FALSE]
  spread <- rowSums(lagged^2)
  coefficient <- ifelse(spread > 0, rowSums(lagged * scores[, -1, drop = FALSE]) / spread, 0)
  scores[, ncol(scores)] * outer(pmin(pmax(coefficient, -0.98), 0.98), seq_len(horizon), `^`)
}
