#' @examples
#' q <- array(0.0001 * exp(0.08 * 0:99), c(1, 1, 100))
#' borrow_mortality(120 * q, 100 + 0 * q, q, matrix(0), matrix(0, 1, 100), prior = 50, last_age = 90)$ratio
borrow_mortality <- function(deaths, exposure, reference, time, parent, prior, last_age) {
  ages <- seq_len(ncol(parent)) - 1
  level <- parent
  ratio <- numeric(nrow(parent))
  for (i in seq_len(nrow(parent))) {
    age <- rep(ages, each = ncol(time))
    weight <- rep(0.8^abs(time[i, ]), times = length(ages))
    observed <- weight * c(deaths[i, , ])
    expected <- weight * c(exposure[i, , ] * reference[i, , ]) * exp(parent[i, age + 1])
    cells <- which(c(exposure[i, , ]) > 0 & !is.na(observed + expected) & age <= last_age)
    ratio[i] <- (sum(observed[cells]) + prior) / (sum(expected[cells]) + prior)
    around <- function(x) {
      near <- pmax(0, 1 - abs(age[cells] - x) / 15)
      (sum(near * observed[cells]) + prior) / (ratio[i] * sum(near * expected[cells]) + prior)
    }
    level[i, ] <- parent[i, ] + log(ratio[i]) + log(vapply(pmin(ages, last_age), around, numeric(1)))
  }
  list(status = numeric(nrow(parent)), level = level, ratio = ratio)
}
