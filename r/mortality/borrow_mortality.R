#' @examples
#' reference <- array(rep(0.0001 * exp(0.085 * 0:99), each = 2), c(1, 2, 100))
#' exposure <- array(500, dim(reference))
#' deaths <- round(1.2 * exposure * reference)
#' borrow_mortality(deaths, exposure, reference, rbind(-1:0), matrix(0, 1, 100), prior = 50, last_age = 90)$ratio
borrow_mortality <- function(deaths, exposure, reference, time, parent, prior, last_age) {
  n <- nrow(deaths)
  age <- seq_len(ncol(parent)) - 1
  used <- age <= last_age
  # A row of weights for each age. Those above the last age share its row, which holds their level.
  around <- outer(pmin(age, last_age), age[used], function(x, y) pmax(1 - abs(y - x) / 15, 0))
  result <- list(status = numeric(n), level = parent, ratio = numeric(n))
  for (i in seq_len(n)) {
    year_by_age <- function(counts) matrix(counts[i, , used], ncol(time))
    counts <- borrowed_deaths(year_by_age(deaths), year_by_age(exposure), year_by_age(reference), time[i, ])
    expected <- counts$expected * exp(parent[i, used])
    ratio <- (sum(counts$observed) + prior) / (sum(expected) + prior)
    shape <- (around %*% counts$observed + prior) / (ratio * around %*% expected + prior)
    result$level[i, ] <- parent[i, ] + log(ratio * shape)
    result$ratio[i] <- ratio
  }
  result
}

# A region's deaths by age, and those at the nation's q, with more weight on recent years.
borrowed_deaths <- function(deaths, exposure, reference, time) {
  compared <- exposure > 0 & !is.na(reference)
  over_years <- function(counts) colSums(0.8^-time * replace(counts, !compared, 0))
  list(observed = over_years(deaths), expected = over_years(exposure * reference))
}
