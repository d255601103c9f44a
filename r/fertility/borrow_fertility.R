#' @examples
#' reference <- array(c(0.05, 0.1, 0.05), c(1, 1, 3))
#' women <- array(400, dim(reference))
#' births <- array(c(15, 50, 30), dim(reference))
#' unknown <- matrix(NA_real_)
#' borrow_fertility(
#'   reference, women, women, births, unknown, unknown, unknown, unknown, prior = 50, min_births = 2000
#' )$rates
borrow_fertility <- function(reference, start, end, births, total, infants, nation_births, nation_infants, prior,
                             min_births) {
  n <- nrow(reference)
  expected <- reference * (start + end) / 2
  # Each year's births come from the best source that it has.
  by_age <- rowSums(births, dims = 2)
  total <- ifelse(is.na(total), infants * nation_births / ifelse(nation_infants > 0, nation_infants, NA), total)
  total <- ifelse(is.na(by_age), total, by_age)

  result <- list(status = numeric(n), rates = reference, pooled = numeric(n), ratio = numeric(n))
  for (i in seq_len(n)) {
    year_by_age <- function(counts) matrix(counts[i, , ], ncol(total))
    region <- fertility_over_parent(year_by_age(births), total[i, ], year_by_age(expected), prior, min_births)
    result$rates[i, , ] <- sweep(year_by_age(reference), 2, region$ratio * region$shape, "*")
    result$pooled[i] <- region$pooled
    result$ratio[i] <- region$ratio
  }
  result
}

# One region's level over its parent's, and the factors by age that change the pattern but not that level.
fertility_over_parent <- function(births, total, expected, prior, min_births) {
  latest_first <- rev(which(!is.na(total + rowSums(expected))))
  too_few <- round(cumsum(total[latest_first]), 6) < min_births
  pooled <- utils::head(latest_first, sum(too_few) + 1)
  with_ages <- intersect(pooled, which(!is.na(rowSums(births))))
  over <- function(years, counts) colSums(counts[years, , drop = FALSE])

  observed <- over(with_ages, births)
  scaled <- over(with_ages, expected) * fertility_fraction(sum(observed), sum(expected[with_ages, ]))
  shape <- fertility_fraction(observed + prior, scaled + prior)
  all_expected <- over(pooled, expected)
  list(
    pooled = length(pooled),
    ratio = fertility_fraction(sum(total[pooled]) + prior, sum(all_expected) + prior),
    shape = shape * fertility_fraction(sum(all_expected), sum(all_expected * shape))
  )
}

fertility_fraction <- function(above, below) ifelse(below > 0, above / below, 1)
