#' @examples
#' people <- array(c(1000, 990, 980, 970), c(1, 2, 2))
#' deaths <- array(c(4, 5, 1, 0), c(1, 2, 2))
#' central_rates(deaths, start = people, end = people, births = rbind(c(1010, 995)), width = rbind(c(1, 1)))$mx
central_rates <- function(deaths, start, end, births, width) {
  deaths <- central_totals(deaths, width)
  person_years <- central_totals((start + end) / 2, width)
  exposed <- round(person_years, 6) > 0
  born <- rowSums(births)
  list(
    status = as.double(rowSums(exposed) == 0),
    deaths = deaths,
    person_years = person_years,
    mx = ifelse(exposed, deaths / person_years, NA_real_),
    exposure = ifelse(exposed, person_years + deaths / 2, 0),
    infant_q = as.double(ifelse(round(born, 6) > 0, pmin(deaths[, 1] / born, 1), NA_real_))
  )
}

# Sums over the years, and then passes each count inside a group down to the group's first age.
central_totals <- function(counts, width) {
  totals <- colSums(aperm(counts, c(2, 1, 3)))
  for (x in rev(seq_len(ncol(totals))[-1])) {
    inside <- width[, x] == 0
    totals[inside, x - 1] <- totals[inside, x - 1] + totals[inside, x]
    totals[inside, x] <- 0
  }
  totals
}
