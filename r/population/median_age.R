#' @examples
#' median_age(population = array(rep(101:1, each = 2), c(1, 1, 2, 101)))$median_age
median_age <- function(population) {
  both_sexes <- rowSums(aperm(population, c(1, 2, 4, 3)), dims = 3)
  list(status = numeric(nrow(population)), median_age = apply(both_sexes, 1:2, structure_median))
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
