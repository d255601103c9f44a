#' @examples
#' people <- array(1000, c(1, 2, 101))
#' net_migration(people, people, births = rbind(c(1000, 1000)), people / 100, people / 200, top = 100)$per_head
net_migration <- function(start, end, births, deaths, lower, top) {
  shape <- dim(start)
  age <- slice.index(start, 3) - 1
  expected <- array(c(births, (start - (deaths - lower))[, , -shape[3]]), shape) - lower
  net <- (end - expected) * pmin((90 - age) / 15, 1)
  net[age >= 90 | age >= c(top) | (age == 0 & is.na(c(births)))] <- 0
  people <- rowSums(start, na.rm = TRUE)
  per_head <- ifelse(round(people, 6) > 0, rowSums(net) / people, NA_real_)
  list(status = numeric(shape[1]), net = net, per_head = per_head)
}
