#' @examples
#' linear_taper(q = rbind(c(0.4, 0.6)), deviation = rbind(c(0, 0)), steps = 4)$q[1, , ]
linear_taper <- function(q, deviation, steps) {
  remaining <- seq(1, 0, length.out = steps + 1)[-1]
  list(status = numeric(nrow(q)), q = 1 - outer((1 - q)^exp(deviation), remaining))
}
