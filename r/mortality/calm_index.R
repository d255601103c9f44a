#' @examples
#' index <- array(c(0, -0.02, -0.03, -0.06, 0.04, -0.09), c(1, 1, 6))
#' calm_index(index, variance = array(1e-5, c(1, 1, 6)))$shock
calm_index <- function(index, variance) {
  sexes <- ncol(index)
  shock <- matrix(0, nrow(index), dim(index)[3])
  for (i in seq_len(nrow(index))) {
    level <- colMeans(matrix(index[i, , ], sexes))
    chance <- sqrt(2 * colSums(matrix(variance[i, , ], sexes))) / sexes
    known <- which(!is.na(level))
    years <- known[calm_shock_years(level[known], chance[known])]
    shock[i, years] <- 1
    index[i, , years] <- NA_real_
    for (sex in seq_len(sexes)) index[i, sex, ] <- index[i, sex, ] * calm_scale(index[i, sex, ], variance[i, sex, ])
  }
  list(status = numeric(nrow(index)), shock = shock, index = index)
}

calm_shock_years <- function(level, chance) {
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

calm_scale <- function(index, variance) {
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
