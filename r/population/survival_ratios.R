#' @examples
#' survival_ratios(Lx = rbind(1 - (0:110 + 0.5) / 111))$survival
survival_ratios <- function(Lx) {
  # Nobody lives at the ages that a short table lacks.
  lived <- cbind(Lx, matrix(0, nrow(Lx), max(101 - ncol(Lx), 0)))
  from_100 <- rowSums(lived[, -(1:100), drop = FALSE])
  after <- cbind(lived[, 1:100, drop = FALSE], from_100, deparse.level = 0)
  before <- cbind(1, lived[, 1:99, drop = FALSE], lived[, 100] + from_100)
  list(status = numeric(nrow(Lx)), survival = ifelse(before > 0, pmin(after / before, 1), 0))
}
