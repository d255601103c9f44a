#' @examples
#' earlier <- array(100, c(1, 2, 18))
#' hamilton_perry(earlier, earlier * 0.98, steps = 2)$population[1, , 1, ]
hamilton_perry <- function(earlier, base, steps) {
  groups <- dim(base)[3]
  mothers <- 4:9
  cohorts <- function(people) {
    cbind(people[, seq_len(groups - 2)], people[, groups - 1] + people[, groups])
  }
  population <- array(0, c(dim(base)[1], steps, 2, groups))
  for (i in seq_len(dim(base)[1])) {
    people <- base[i, , ]
    before <- cohorts(earlier[i, , ])
    change <- ifelse(before > 0, people[, -1] / before, 1)
    women <- sum(people[2, mothers])
    per_woman <- if (women > 0) people[, 1] / women else c(0, 0)
    for (step in seq_len(steps)) {
      people[, -1] <- change * cohorts(people)
      people[, 1] <- per_woman * sum(people[2, mothers])
      population[i, step, , ] <- people
    }
  }
  list(status = numeric(dim(base)[1]), population = population)
}
