#' @examples
#' deaths <- array(5, c(1, 3, 2))
#' population <- array(995, c(1, 2, 2))
#' crude_quotients(deaths, deaths, population, births = rbind(c(1000, 1000)), parent_a0 = 0.1, min_infant_deaths = 10)$q
crude_quotients <- function(lower, upper, population, births, parent_a0, min_infant_deaths) {
  # A cohort crosses an age in the lower triangle of one year and the upper triangle of the next.
  lower <- lower[, -dim(lower)[2], , drop = FALSE]
  upper <- upper[, -1, , drop = FALSE]
  entrants <- population + lower
  entrants[, , 1] <- ifelse(is.na(births), entrants[, , 1], births)

  lower_deaths <- crude_sum_cohorts(lower)
  upper_deaths <- crude_sum_cohorts(upper)
  deaths <- lower_deaths + upper_deaths
  exposure <- crude_sum_cohorts(entrants)

  unknown <- is.na(deaths) | is.na(exposure)
  deaths[unknown] <- 0
  exposure[unknown | round(exposure, 6) <= 0] <- 0
  a0 <- crude_a0(lower_deaths[, 1], upper_deaths[, 1], min_infant_deaths)
  capped <- round(deaths - exposure, 6) > 0
  deaths <- pmin(deaths, exposure)

  list(
    status = as.double(rowSums(exposure) == 0),
    deaths = deaths,
    exposure = exposure,
    q = ifelse(exposure > 0, deaths / exposure, NA_real_),
    a0 = ifelse(unknown[, 1] | is.na(a0), parent_a0, a0),
    capped = capped + 0
  )
}

# From series by cohort by age to series by age.
crude_sum_cohorts <- function(counts) {
  colSums(aperm(counts, c(2, 1, 3)))
}

# On average a death comes at a third of the year of age in the lower triangle, and at two thirds in the upper.
crude_a0 <- function(lower, upper, min_deaths) {
  deaths <- round(lower + upper, 6)
  ifelse(deaths > 0 & deaths >= min_deaths, (lower + 2 * upper) / (3 * (lower + upper)), NA_real_)
}
