# A region's log death rates in one year, from the nation's q and the relation that relate_mortality() fitted.

project_region <- function(reference, level, power, trend, time) {
  log_q <- pmin(level + power * log(reference) + trend * time, 0)
  log_m <- log_q - log1p(-exp(log_q) / 2)
  list(status = numeric(nrow(log_m)), log_m = replace(log_m, !is.finite(log_m), NA_real_))
}
