#' @examples
#' outer_targets(rbind(c(1.4, 1.5)), rbind(c(NA, NA)), direction = 1, spread = 0.2, horizon = 2)$target # NA, 1.7
outer_targets <- function(central, target, direction, spread, horizon) {
  without <- rowSums(!is.na(target)) == 0
  target[without, horizon] <- central[without, horizon] + spread * direction[without]
  list(status = as.numeric(without & target[, horizon] <= 0), target = target)
}
