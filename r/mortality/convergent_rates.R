#' @examples
#' convergent_rates(rbind(-5), long = rbind(-0.02), gap = rbind(-0.01), ahead = 10, persistence = 0.9)$log_m
convergent_rates <- function(log_m, long, gap, ahead, persistence) {
  trend <- pmin(long + gap, 0)
  lasting <- vapply(ahead, function(years) sum(persistence^seq_len(years)), 0)
  list(status = numeric(nrow(log_m)), log_m = log_m + long * c(ahead) + (trend - long) * lasting, trend = trend)
}
