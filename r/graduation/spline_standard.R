spline_standard <- function(log_rate, deaths, exposure) {
  infants <- ifelse(exposure > 0, pmax(deaths, 0.5) / exposure, NA_real_)
  list(status = numeric(nrow(log_rate)), q = unname(cbind(infants, exp(log_rate[, -1, drop = FALSE]))))
}
