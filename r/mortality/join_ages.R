#' @examples
#' join_ages(inner = array(-4, c(1, 1, 35)), outer = array(-5, c(1, 1, 100)), first_age = 55)$log_m[1, 1, ]
join_ages <- function(inner, outer, first_age) {
  fitted <- first_age + seq_len(dim(inner)[3])
  log_m <- outer
  log_m[, , fitted] <- inner
  gap <- log_m - outer
  for (x in seq_len(dim(outer)[3])[-fitted]) {
    edge <- if (x < min(fitted)) min(fitted) else max(fitted)
    log_m[, , x] <- outer[, , x] + gap[, , edge] * min(max(1 - (edge - x) / 20, 0), 1)
  }
  list(status = numeric(nrow(outer)), log_m = log_m)
}
