#' @examples
#' cohorts <- function(value) array(value, c(1, 1, 2, 101))
#' simulate_components(
#'   fertility = array(0.04, c(1, 1, 37)), survival = cohorts(0.99), immigrants = cohorts(5), emigrants = cohorts(3),
#'   moving_rate = cohorts(0), fertility_deviation = rbind(0.1), migration_deviation = rbind(0.002),
#'   moving_deviation = rbind(0), births = rbind(1480), deaths = array(1010, c(1, 1, 2)), people = rbind(202000),
#'   nation = array(1000, c(1, 2, 101)), net = cohorts(2), draws = array(1, c(1, 1, 4))
#' )$immigrants[1, 1, , 1]
simulate_components <- function(fertility, survival, immigrants, emigrants, moving_rate, fertility_deviation,
                                migration_deviation, moving_deviation, births, deaths, people, nation, net, draws) {
  n <- nrow(fertility)
  # These matrices have a column for each sex and age.
  nation <- matrix(nation, n)
  size <- matrix(colMeans(aperm(abs(net), c(2, 1, 3, 4)), na.rm = TRUE), n)
  size[is.na(size)] <- 0
  none <- round(rowSums(size), 6) <= 0
  size[none, ] <- nation[none, ]
  share <- size / ifelse(rowSums(size) > 0, rowSums(size), 1)
  per_head <- ifelse(round(nation, 6) > 0, share * rowSums(nation) / nation, 0)

  # The root of the count is normal with a standard deviation of a half, about a centre that keeps the mean.
  over_mean <- function(mean, z) {
    mean <- pmax(c(mean), 0.25)
    (sqrt(mean - 0.25) + c(z) / 2)^2 / mean
  }
  spread <- function(yearly, cells) c(yearly) * c(cells[rep(seq_len(n), ncol(yearly)), ])
  moving <- moving_deviation + c(draws[, , 4]) * sqrt(0.1 / pmax(people, 1))
  list(
    status = numeric(n),
    fertility = fertility * over_mean(births, draws[, , 1]) * exp(c(fertility_deviation)),
    survival = pmax(1 - (1 - survival) * over_mean(deaths, draws[, , 2:3]), 0),
    immigrants = immigrants + spread(pmax(migration_deviation, 0) * people[, 1], share),
    emigrants = emigrants + spread(pmax(-migration_deviation, 0) * people[, 1], share),
    moving_rate = moving_rate + pmin(pmax(spread(moving, per_head), -0.25), 0.25)
  )
}
