#' @examples
#' flow_history(counts = array(1:24, c(1, 2, 3, 4)), population = array(100, c(1, 2, 4)), open_age = 2)$mean
flow_history <- function(counts, population, open_age) {
  years <- dim(counts)[3]
  age <- seq_len(dim(counts)[4]) - 1
  for (i in which(open_age < max(age))) {
    open <- age >= open_age[i]
    for (sex in seq_len(dim(counts)[2])) {
      people <- population[i, sex, open]
      if (isTRUE(round(sum(people), 6) <= 0)) people[] <- 1
      counts[i, sex, , open] <- rowSums(matrix(counts[i, sex, , open], years)) %o% (people / sum(people))
    }
  }
  by_year <- aperm(counts, c(1, 3, 2, 4))
  recent <- by_year[, seq_len(years) > years - 5, , , drop = FALSE]
  list(
    status = numeric(length(open_age)), counts = counts, mean = colMeans(aperm(recent, c(2, 1, 3, 4))),
    sigma = apply(rowSums(by_year, dims = 2), 1, flow_history_sigma)
  )
}

flow_history_sigma <- function(totals) {
  if (length(totals) < 3 || any(round(totals, 6) <= 0, na.rm = TRUE)) 0 else stats::sd(diff(log(totals)))
}
