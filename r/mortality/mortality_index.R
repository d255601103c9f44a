#' @examples
#' q <- array(c(20, 19.6, 19.4, 19, 21.5, 18.5) %o% exp(0:99 / 20) / 1e4, c(1, 1, 6, 100))
#' mortality_index(q, exposure = array(1e5, dim(q)))$shock
mortality_index <- function(q, exposure) {
  sexes <- ncol(q)
  years <- dim(q)[3]
  index <- variance <- underlying <- array(NA_real_, dim(q)[1:3])
  shock <- matrix(0, nrow(q), years)
  for (i in seq_len(nrow(q))) {
    for (sex in seq_len(sexes)) {
      found <- index_of_sex(matrix(q[i, sex, , ], years), matrix(exposure[i, sex, , ], years))
      index[i, sex, ] <- found$index
      variance[i, sex, ] <- found$variance
    }
    level <- colMeans(matrix(index[i, , ], sexes))
    chance <- sqrt(2 * colSums(matrix(variance[i, , ], sexes))) / sexes
    known <- which(!is.na(level))
    shock[i, known[index_shock_years(level[known], chance[known])]] <- 1
    for (sex in seq_len(sexes)) {
      calm <- replace(index[i, sex, ], shock[i, ] == 1, NA_real_)
      underlying[i, sex, ] <- calm * index_scale(calm, variance[i, sex, ])
    }
  }
  list(status = numeric(nrow(q)), index = index, variance = variance, shock = shock, underlying = underlying)
}

# The arguments are year by age.
index_of_sex <- function(q, exposure) {
  lived <- variance <- rep(NA_real_, nrow(q))
  lost <- 0
  for (year in which(rowSums(!is.na(q)) > 0)) {
    qx <- replace(q[year, ], is.na(q[year, ]), 0)
    lx <- cumprod(1 - qx)
    lived[year] <- sum(c(1, lx[-length(lx)]) + lx) / 2
    terms <- rev(cumsum(rev(lx)))^2 * qx / (1 - qx / 2) / exposure[year, ]
    variance[year] <- sum(terms[which(exposure[year, ] > 0)])
    lost <- -sum(lx[lx > 0] * log(lx[lx > 0]))
  }
  if (lost <= 0) lost <- NA_real_
  list(index = -lived / lost, variance = variance / lost^2)
}

index_shock_years <- function(level, chance) {
  found <- integer()
  judged <- 2
  rise <- c(NA, diff(level))
  for (year in which(rise > 0.04)) {
    if (year <= judged || rise[year - 1] > 0.04) next
    usual <- utils::tail(diff(level[setdiff(seq_len(year - 1), found)]), 15)
    if (rise[year] <= stats::median(usual) + max(2.5 * stats::mad(usual), 4 * chance[year - 1])) next
    run <- utils::head(year:length(level), 5)
    run <- run[cummin(level[run]) - level[year - 1] > 0.02]
    height <- level[run] - level[year - 1]
    peak <- max(utils::head(height, 2))
    crisis <- any(rise[run] > rise[year]) || any(height > peak + 0.04) || isTRUE(height[5] > peak / 2)
    if (!crisis) found <- c(found, utils::head(run, 4))
    judged <- max(run)
  }
  found
}

index_scale <- function(index, variance) {
  later <- which(!is.na(diff(index))) + 1
  seen <- stats::var(index[later] - index[later - 1])
  if (!isTRUE(seen > 0)) {
    return(1)
  }
  chance <- mean(variance[later] + variance[later - 1])
  # The prior is that changes have a standard deviation of 2%. Each estimate weighs as the other's squared error.
  prior <- 0.02^2
  left <- stats::weighted.mean(c(max(seen - chance, 0), prior), c(prior^2, 3 * chance^2 / length(later)))
  sqrt(min(left / seen, 1))
}
