#' @examples
#' simulate_migration(
#'   index = rbind(c(0.002, 0.005, -0.001)), draws = array(stats::rnorm(4 * 5), c(1, 4, 5)),
#'   growth = rbind(c(1, 1.01, 1.02)), as_rates = 0
#' )$deviation
simulate_migration <- function(index, draws, growth, as_rates) {
  freedom <- pmax(rowSums(!is.na(index)) - 1, 0)
  squares <- rowSums((index - rowMeans(index, na.rm = TRUE))^2, na.rm = TRUE)
  sd <- sqrt((squares + 30 * 0.005^2) / (freedom + 30))

  level <- 0.3 * draws[, 1, 1]
  student <- draws[, , 1] / sqrt(rowSums(draws[, , -1, drop = FALSE]^2, dims = 2) / 2)
  per_head <- growth
  swing <- 0
  for (h in seq_len(ncol(growth))) {
    swing <- 0.85 * swing + sqrt(1 - 0.85^2) * student[, h + 1]
    per_head[, h] <- sd * (level + swing)
  }
  # Emigrants who are rates already follow the size of their cohorts.
  growth[per_head < 0 & c(as_rates) == 1] <- 1
  list(status = numeric(nrow(index)), deviation = per_head * growth)
}
