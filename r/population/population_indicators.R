#' @examples
#' base <- array(1000, c(1, 2, 101))
#' population_indicators(base, population = array(1000, c(1, 1, 2, 101)), births = array(40, c(1, 1, 37)))$tfr
population_indicators <- function(base, population, births, fertility_age = "completed",
                                  women = array(NA_real_, dim(births)), youngest_mother = 14) {
  aged <- function(ages) rowSums(population[, , , ages + 1, drop = FALSE], dims = 2)
  young <- aged(0:14)
  working <- aged(15:64)
  old <- aged(65:100)

  mother_age <- seq(youngest_mother, length.out = dim(births)[3])
  by_cohort <- fertility_age == "reached"
  women <- ifelse(is.na(women), indicators_mean_women(base, population, mother_age, mother_age - by_cohort), women)
  rates <- ifelse(round(women, 6) > 0, births / women, 0)
  tfr <- rowSums(rates, dims = 2)
  mean_age <- rowSums(sweep(rates, 3, mother_age + if (by_cohort) 0 else 0.5, "*"), dims = 2) / tfr
  list(
    status = numeric(nrow(tfr)), population = young + working + old, tfr = tfr,
    mean_age_at_birth = ifelse(tfr > 0 & round(rowSums(births, dims = 2), 6) > 0, mean_age, NA_real_),
    ageing_index = indicators_percent(old, young), young_dependency = indicators_percent(young, working),
    old_age_dependency = indicators_percent(old, working), potential_support = indicators_percent(working, old),
    young = young, working = working, old = old
  )
}

# By series, year and age: the mean of both ends of the year.
indicators_mean_women <- function(base, population, ages, ages_in_january = ages) {
  end <- array(population[, , 2, ages + 1], c(dim(population)[1:2], length(ages)))
  start <- end
  start[, 1, ] <- base[, 2, ages_in_january + 1]
  start[, -1, ] <- population[, -dim(end)[2], 2, ages_in_january + 1]
  (start + end) / 2
}

indicators_percent <- function(part, whole) ifelse(round(whole, 6) > 0, 100 * part / whole, NA_real_)
