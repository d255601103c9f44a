#' Make quotients rise with age
#'
#' From age 50, gives the least-squares fit to log q that rises by at least 0.02 a year. Age x is in column x + 1.
#'
#' @param q Quotients before closure; missing where the data stop. By series and age.
#' @return A list of `status` and `q`. The status is always 0.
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
