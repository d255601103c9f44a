#' @examples
#' project_region(rbind(c(0.01, 0.1)), level = rbind(c(0.1, 0.1)), power = 1, trend = rbind(c(0, 0)), time = 5)$log_m
project_region <- function(reference, level, power, trend, time, link = "log", conversion = "linear") {
  log_q <- pmin(level + power * log(reference) + trend * time, 0)
  below_one <- pmin(exp(log_q), 0.999)
  log_m <- switch(if (link == "logit") link else conversion,
    logit = stats::qlogis(below_one),
    exponential = log(stats::qexp(below_one)),
    linear = log_q - log1p(-exp(log_q) / 2)
  )
  list(status = numeric(nrow(log_m)), log_m = replace(log_m, !is.finite(log_m), NA_real_))
}
