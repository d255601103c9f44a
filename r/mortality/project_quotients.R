#' @examples
#' project_quotients(log_m = rbind(c(-6, -4)), bx = rbind(c(0.6, 0.4)), shift = -1, rising = 0)$q
project_quotients <- function(log_m, bx, shift, rising) {
  log_m <- log_m + bx * shift
  # A rate of 2 is a q of 1. Holding m, and not q, also stops an overflow.
  m <- pmin(exp(log_m), 2)
  q <- replace(m / (1 + m / 2), is.na(m), NA_real_)
  if (rising != 0) for (i in seq_len(nrow(q))) q[i, ] <- rising_with_age(q[i, ])
  list(status = numeric(nrow(q)), log_m = log_m, q = q)
}

rising_with_age <- function(q) {
  at <- which(q > 0 & seq_along(q) > 50)
  level <- log(q[at]) - 0.02 * at
  if (is.unsorted(level)) q[at] <- pmin(exp(stats::isoreg(level)$yf + 0.02 * at), 1)
  q
}
