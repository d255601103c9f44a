pool_ages <- function(deaths, exposure, q, group) {
  usable <- round(exposure, 6) > 0 & q > 0 & q < 1
  usable[is.na(usable)] <- FALSE
  cell <- c(row(q) + nrow(q) * group)
  pooled <- function(counts) {
    sums <- matrix(0, nrow(q), ncol(q))
    sums[sort(unique(cell))] <- rowsum(c(counts), cell)
    sums
  }
  observed <- pooled(ifelse(usable, deaths, 0))
  expected <- pooled(ifelse(usable, exposure * q, 0))
  exposed <- pooled(ifelse(usable, exposure, 0))
  where_exposed <- function(values) replace(values, exposed == 0, NA_real_)
  mean_q <- where_exposed(expected / exposed)
  list(
    status = numeric(nrow(q)),
    deaths = observed,
    exposure = exposed,
    q = mean_q,
    crude_q = where_exposed(observed / exposed),
    residual = (observed - expected) / sqrt(expected * (1 - mean_q)),
    width = where_exposed(pooled(rep(1, length(q))))
  )
}
