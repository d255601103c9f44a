#' @examples
#' rising_quotients(rbind(c(rep(0.001, 50), 0.002, 0.003, 0.0025, 0.004)))$q[, 51:54]
rising_quotients <- function(q) {
  for (i in seq_len(nrow(q))) {
    at <- which(q[i, ] > 0)
    at <- at[at > 50]
    level <- log(q[i, at]) - 0.02 * at
    if (is.unsorted(level)) q[i, at] <- pmin(exp(stats::isoreg(level)$yf + 0.02 * at), 1)
  }
  list(status = numeric(nrow(q)), q = q)
}
