#' @examples
#' expectancy_step(shift = 0, e0 = 80, earlier_shift = 10, earlier_e0 = 79, target = 82)$shift # -20
expectancy_step <- function(shift, e0, earlier_shift, earlier_e0, target) {
  slope <- (e0 - earlier_e0) / (shift - earlier_shift)
  move <- pmin(pmax((target - e0) / slope, -50), 50)
  move[abs(e0 - target) <= 1e-11 | e0 == earlier_e0] <- 0
  list(status = numeric(length(shift)), shift = shift + move, gap = e0 - target)
}
