#' @examples
#' age_structure(population = array(101:1, c(1, 1, 101)))$median_age
age_structure <- function(population) {
  list(status = numeric(nrow(population)), median_age = apply(population, 1:2, structure_median))
}

structure_median <- function(people) {
  below <- c(0, cumsum(people))
  half <- below[length(below)] / 2
  if (!isTRUE(round(2 * half, 6) > 0)) {
    return(NA_real_)
  }
  at <- sum(below < half)
  at - 1 + (half - below[at]) / people[at]
}
