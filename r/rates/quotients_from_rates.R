#' @examples
#' quotients_from_rates(mx = rbind(c(0.01, 0.1, 0.4)), ax = matrix(0.5, 1, 3), open_group = 1)$q
quotients_from_rates <- function(mx, ax, open_group) {
  q <- pmin(mx / (1 + (1 - pmin(ax, 1)) * mx), 1)
  last <- ncol(mx)
  open <- open_group == 1
  q[open, last] <- 1
  # Where everyone dies, only this a gives back the rate.
  certain <- which(q == 1)
  ax[certain] <- 1 / mx[certain]
  list(status = as.double(open & mx[, last] %in% 0), q = q, ax = ax)
}
