#' @examples
#' women <- array(1000, c(1, 2, 37))
#' fertility_rates(births = women * 0.04, start = women, end = women, min_births = 1000)$tfr
fertility_rates <- function(births, start, end, min_births) {
  women <- (start + end) / 2
  present <- rowSums(is.na(births + women), dims = 2) == 0
  totals <- rowSums(births, dims = 2)
  rates <- array(NA_real_, dim(births))
  pooled <- array(NA_real_, dim(present))
  status <- numeric(nrow(present))
  for (i in seq_len(nrow(present))) {
    for (year in which(present[i, ])) {
      pool <- fertility_rates_pool(year, totals[i, ], present[i, ], min_births)
      born <- colSums(births[i, pool, , drop = FALSE], dims = 2)
      exposed <- colSums(women[i, pool, , drop = FALSE], dims = 2)
      rates[i, year, ] <- ifelse(round(exposed, 6) > 0, born / exposed, 0)
      pooled[i, year] <- length(pool)
      if (year == ncol(present)) status[i] <- round(sum(born), 6) < min(100, min_births)
    }
  }
  list(status = status, rates = rates, tfr = rowSums(rates, dims = 2), pooled = pooled)
}

# The years that together have enough births, as far as they run without a gap.
fertility_rates_pool <- function(year, totals, present, min_births) {
  first <- last <- year
  short <- function() round(sum(totals[first:last]), 6) < min_births
  while (first > 1 && present[first - 1] && short()) first <- first - 1
  while (last < length(present) && present[last + 1] && short()) last <- last + 1
  first:last
}
