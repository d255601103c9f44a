#' @examples
#' hypothesis_shifts(sd = rbind(c(0.02, 0.03)), direction = -1, level = 0.95)$shift
hypothesis_shifts <- function(sd, direction, level) {
  list(status = numeric(nrow(sd)), shift = c(direction) * stats::qnorm((1 + level) / 2) * sd)
}
