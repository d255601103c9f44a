#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' exposure <- matrix(5000, 1, 100)
#' pool_ages(deaths = round(exposure * q), exposure, q, group = rbind(0:99 %/% 5 * 5))$residual
pool_ages <- function(deaths, exposure, q, group) {
  counted <- round(exposure, 6) > 0 & !is.na(q) & q > 0 & q < 1
  # For each series and age, the cell of the matrix at which its group stands.
  first <- c(row(q) + nrow(q) * group)
  pooled <- function(counts) replace(array(0, dim(group)), unique(first), rowsum(c(counts), first, reorder = FALSE))

  observed <- pooled(deaths * counted)
  expected <- pooled(ifelse(counted, exposure * q, 0))
  exposure <- pooled(exposure * counted)
  if_exposed <- function(values) ifelse(exposure > 0, values, NA_real_)
  q <- if_exposed(expected / exposure)
  list(
    status = numeric(nrow(q)),
    width = if_exposed(pooled(array(1, dim(q)))),
    deaths = observed,
    exposure = exposure,
    q = q,
    crude_q = if_exposed(observed / exposure),
    residual = (observed - expected) / sqrt(expected * (1 - q))
  )
}
