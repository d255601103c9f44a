#' @examples
#' women <- array(100, c(1, 1, 37))
#' unknown <- matrix(NA_real_)
#' borrow_fertility(women / 2500, women, women, women * NA, matrix(200), unknown, unknown, unknown, 50, 2000)$ratio
borrow_fertility <- function(reference, start, end, births, total, infants, nation_births, nation_infants, prior,
                             min_births) {
  by_age <- rowSums(births, dims = 2)
  from_infants <- ifelse(nation_infants > 0, infants * nation_births / nation_infants, NA)
  born <- ifelse(is.na(by_age), ifelse(is.na(total), from_infants, total), by_age)
  expected <- reference * (start + end) / 2
  known <- !is.na(born + rowSums(expected, dims = 2))
  over <- function(top, bottom, otherwise) ifelse(bottom > 0, top / bottom, otherwise)
  rates <- reference
  ratio <- pooled <- numeric(nrow(born))
  for (i in seq_len(nrow(born))) {
    pool <- integer()
    for (year in rev(which(known[i, ]))) {
      pool <- c(pool, year)
      if (round(sum(born[i, pool]), 6) >= min_births) break
    }
    add_up <- function(counts, years) colSums(counts[i, years, , drop = FALSE], dims = 2)
    detailed <- pool[!is.na(by_age[i, pool])]
    own <- add_up(births, detailed)
    due <- add_up(expected, detailed)
    shape <- over(own + prior, due * over(sum(own), sum(due), 0) + prior, 1)
    due <- add_up(expected, pool)
    ratio[i] <- over(sum(born[i, pool]) + prior, sum(due) + prior, 1)
    multiplier <- ratio[i] * shape * over(sum(due), sum(due * shape), 1)
    rates[i, , ] <- sweep(reference[i, , , drop = FALSE], 3, multiplier, "*")
    pooled[i] <- length(pool)
  }
  list(status = numeric(nrow(born)), rates = rates, ratio = ratio, pooled = pooled)
}
