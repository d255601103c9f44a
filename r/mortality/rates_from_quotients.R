#' @include convert_rates.R
#' @examples
#' rates_from_quotients(q = rbind(c(0.01, 0.4, 1)), conversion = "exponential")$ax
rates_from_quotients <- function(q, conversion) {
  linear <- match.arg(conversion, c("linear", "exponential")) == "linear"
  q[q <= 0 | q >= 1] <- NA_real_
  rate <- if (linear) q / (1 - q / 2) else stats::qexp(q)
  ax <- if (linear) array(0.5, dim(q)) else conversion_share_lived(rate) # nolint: object_usage_linter. See @include.
  list(status = numeric(nrow(q)), log_m = log(rate), ax = ax)
}
