#' @examples
#' shifted_rates(log_m = array(-4, c(1, 2, 4)), direction = matrix(0.25, 1, 4), shift = rbind(c(-0.1, -0.2)))$log_m
shifted_rates <- function(log_m, direction, shift) {
  for (i in seq_len(nrow(shift))) log_m[i, , ] <- log_m[i, , ] + outer(shift[i, ], direction[i, ])
  list(status = numeric(nrow(shift)), log_m = log_m)
}
