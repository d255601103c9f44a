#' @examples
#' path_chance(
#'   fertility = array(0.04, c(1, 1, 37)), survival = array(0.99, c(1, 1, 2, 101)), moving_deviation = rbind(0),
#'   births = rbind(3), deaths = array(2, c(1, 1, 2)), people = rbind(400), draws = array(1, c(1, 1, 4))
#' )$fertility[1, 1, 1]
path_chance <- function(fertility, survival, moving_deviation, births, deaths, people, draws) {
  # The root of the count is normal with a standard deviation of a half, about a centre that keeps the mean.
  over_mean <- function(mean, z) {
    mean <- pmax(c(mean), 0.25)
    (sqrt(mean - 0.25) + c(z) / 2)^2 / mean
  }
  list(
    status = numeric(nrow(births)),
    fertility = fertility * over_mean(births, draws[, , 1]),
    survival = pmax(1 - (1 - survival) * over_mean(deaths, draws[, , 2:3]), 0),
    moving_deviation = moving_deviation + c(draws[, , 4]) * sqrt(0.1 / pmax(people, 1))
  )
}
