#' @examples
#' q <- array(rep(c(0.1, 0.5, 1), each = 4), c(1, 4, 3))
#' cohort_expectancy(q, ax = array(0.5, dim(q)), remnant = 0.01)$e0
cohort_expectancy <- function(q, ax, remnant) {
  newborn <- cohort_follow(q, ax, 0, remnant)
  list(
    status = numeric(nrow(q)), e0 = newborn$ex, e65 = cohort_follow(q, ax, 65, remnant)$ex,
    outliving = newborn$outliving
  )
}

# Follows the cohorts of every series and starting year at once.
cohort_follow <- function(q, ax, from, remnant) {
  years <- ncol(q)
  ages <- dim(q)[3]
  if (from >= ages) {
    return(list(ex = matrix(NA_real_, nrow(q), years)))
  }
  alive <- outliving <- matrix(1, nrow(q), years)
  lived <- matrix(0, nrow(q), years)
  for (age in seq.int(from, ages - 1)) {
    year <- seq_len(years) + age - from
    table <- pmin(year, years)
    dying <- q[, table, age + 1]
    lived <- lived + alive * (1 - (1 - ax[, table, age + 1]) * dying)
    alive <- alive * (1 - dying)
    outliving[, year <= years] <- alive[, year <= years]
  }
  list(ex = replace(lived, !is.finite(lived) | outliving > remnant, NA_real_), outliving = outliving)
}
