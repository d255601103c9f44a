#' @examples
#' project_quotients(log_m = rbind(c(-6, -4)), bx = rbind(c(0.6, 0.4)), shift = -1)$q
project_quotients <- function(log_m, bx, shift) {
  # A rate of 2 is a q of 1. Holding m, and not q, also stops an overflow.
  m <- pmin(exp(log_m + bx * shift), 2)
  list(status = numeric(nrow(m)), q = replace(m / (1 + m / 2), is.na(m), NA_real_))
}
