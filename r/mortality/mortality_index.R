#' @examples
#' level <- exp(-0.02 * 1:8 + c(0, 0, 0, 0, 0, 0.15, 0, 0))
#' q <- array(c(1.2, 0.8) %o% level %o% (0.00005 * exp(0.09 * 0:99)), c(1, 2, 8, 100))
#' mortality_index(q, exposure = 0 * q + 50000)$shock
mortality_index <- function(q, exposure) {
  years <- dim(q)[3]
  sexes <- seq_len(ncol(q))
  index <- variance <- underlying <- array(NA_real_, dim(q)[1:3])
  shock <- matrix(0, nrow(q), years)
  for (i in seq_len(nrow(q))) {
    for (sex in sexes) {
      one <- index_of_tables(matrix(q[i, sex, , ], years), matrix(exposure[i, sex, , ], years))
      index[i, sex, ] <- one$index
      variance[i, sex, ] <- one$variance
    }
    both <- colMeans(matrix(index[i, , ], ncol = years))
    both_variance <- colSums(matrix(variance[i, , ], ncol = years)) / length(sexes)^2
    known <- !is.na(both)
    shock[i, known] <- index_shocks(both[known], both_variance[known])
    for (sex in sexes) {
      underlying[i, sex, ] <- index_less_chance(replace(index[i, sex, ], shock[i, ] == 1, NA), variance[i, sex, ])
    }
  }
  list(status = numeric(nrow(q)), shock = shock, index = index, underlying = underlying, variance = variance)
}

# One sex's index and its variance, from quotients and person-years by year and age.
index_of_tables <- function(q, exposure) {
  observed <- which(rowSums(!is.na(q)) > 0)
  q[is.na(q)] <- 0
  lived <- lost <- variance <- rep(NA_real_, nrow(q))
  for (year in observed) {
    survivors <- cumprod(1 - q[year, ])
    lived[year] <- sum(c(1, utils::head(survivors, -1)) + survivors) / 2
    lost[year] <- -sum((survivors * log(survivors))[survivors > 0])
    to_live <- rev(cumsum(rev(survivors)))
    m <- q[year, ] / (1 - q[year, ] / 2)
    variance[year] <- sum((to_live^2 * m / exposure[year, ])[exposure[year, ] > 0])
  }
  unit <- lost[max(observed, 1)]
  if (!isTRUE(unit > 0)) unit <- NA_real_
  list(index = -lived / unit, variance = variance / unit^2)
}

# Which years of an index without gaps belong to a shock that passes.
index_shocks <- function(index, variance) {
  shock <- logical(length(index))
  rise <- c(NA, diff(index))
  searched_to <- 2
  for (year in which(rise > 0.04)) {
    if (year <= searched_to || rise[year - 1] > 0.04) next
    calm <- which(!shock[seq_len(year - 1)])
    usual <- utils::tail(diff(index[calm]), 15)
    if (rise[year] - stats::median(usual) <= max(2.5 * stats::mad(usual), 4 * sqrt(2 * variance[year - 1]))) next

    run <- year:min(year + 4, length(index))
    run <- run[cumprod(index[run] - index[year - 1] > 0.02) == 1]
    height <- index[run] - index[year - 1]
    peak <- max(utils::head(height, 2))
    crisis <- any(rise[run] > rise[year]) || any(height > peak + 0.04) || isTRUE(height[5] > peak / 2)
    shock[utils::head(run, 4)] <- !crisis
    searched_to <- max(run)
  }
  shock
}

# Scales an index down until its changes vary only as much as those of the underlying rates.
index_less_chance <- function(index, variance) {
  change <- diff(index)
  known <- which(!is.na(change))
  observed <- stats::var(change[known])
  if (!isTRUE(observed > 0)) {
    return(index)
  }
  chance <- mean(variance[known] + variance[known + 1])
  prior <- 0.02^2
  trust <- prior^2 / (prior^2 + 3 * chance^2 / length(known))
  true <- trust * max(observed - chance, 0) + (1 - trust) * prior
  index * sqrt(min(true / observed, 1))
}
