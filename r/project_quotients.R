# The quotients of one projected year: log m moves by bx times the change in the index, and q = m / (1 + m/2).

project_quotients <- function(log_m, bx, shift) {
  # A rate of 2 is a q of 1. Holding m, and not q, also stops an overflow.
  m <- pmin(exp(log_m + bx * shift), 2)
  list(status = numeric(nrow(m)), q = replace(m / (1 + m / 2), is.na(m), NA_real_))
}
