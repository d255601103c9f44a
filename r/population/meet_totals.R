#' @examples
#' # The men are to be 150, and those aged 1 of both sexes 120.
#' group <- aperm(array(c(1, 0, 1, 0, 0, 0, 2, 2), c(2, 2, 2, 1, 1)), c(4, 3, 5, 1, 2))
#' meet_totals(population = array(50, c(1, 1, 2, 2)), group, total = rbind(c(150, 120)))$population[1, 1, , ]
meet_totals <- function(population, group, total) {
  for (i in seq_len(nrow(population))) {
    layers <- asplit(matrix(group[i, , , , ], nrow = dim(group)[2]), 1)
    population[i, , , ] <- totals_rake(c(population[i, , , ]), layers, total[i, ])
  }
  list(status = numeric(nrow(population)), population = population)
}

# loglin fits only whole margins of a table, while these groups are any sets of cells.
totals_rake <- function(people, layers, totals) {
  for (round in seq_len(10000)) {
    before <- people
    for (layer in layers) {
      cells <- which(layer > 0)
      group <- as.integer(layer[cells])
      sums <- rowsum(cbind(people[cells], 1), group, reorder = FALSE)[match(group, unique(group)), , drop = FALSE]
      people[cells] <- totals[group] * ifelse(sums[, 1] > 0, people[cells] / sums[, 1], 1 / sums[, 2])
    }
    if (all(abs(people - before) <= 1e-14 * (people + 1))) break
  }
  people
}
