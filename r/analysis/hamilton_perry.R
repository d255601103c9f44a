#' @examples
#' earlier <- array(rep(seq(1000, 150, by = -50), each = 2), c(1, 2, 18))
#' hamilton_perry(earlier, base = 1.02 * earlier, steps = 2)$population[1, , , 1:4]
hamilton_perry <- function(earlier, base, steps) {
  population <- array(NA_real_, c(nrow(base), steps, dim(base)[-1]))
  for (i in seq_len(nrow(base))) population[i, , , ] <- cohort_change_steps(earlier[i, , ], base[i, , ], steps)
  list(status = numeric(nrow(base)), population = population)
}

# From two populations by sex and age group, five years apart, to those ahead by step, sex and age group.
cohort_change_steps <- function(earlier, base, steps) {
  age <- seq(0, by = 5, length.out = ncol(base))
  open <- ncol(base)
  # The cohorts that will be in each group from 5-9 on. The open group also keeps its own people.
  cohorts <- function(people) cbind(people[, seq_len(open - 2)], people[, open - 1] + people[, open])
  women <- function(people) sum(people[2, age >= 15 & age < 45])
  change_ratio <- ifelse(cohorts(earlier) > 0, base[, -1] / cohorts(earlier), 1)
  child_woman_ratio <- if (women(base) > 0) base[, 1] / women(base) else 0

  projected <- array(NA_real_, c(steps, dim(base)))
  people <- base
  for (step in seq_len(steps)) {
    people[, -1] <- change_ratio * cohorts(people)
    people[, 1] <- child_woman_ratio * women(people)
    projected[step, , ] <- people
  }
  projected
}
