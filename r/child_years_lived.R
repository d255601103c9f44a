#' Years lived by those who die before age 5
#'
#' Spreads the deaths of children over their ages by the log-quadratic model of Guillot, Romero Prieto, Verhulst and
#' Gerland (2022, model A, both sexes). The deaths between two of its ages fall at their middle.
#'
#' @param hazard For each series, minus the log of the probability of living to 5.
#' @return A list of `status`, which is always 0, `a0_4`, in years from birth, and `a1_4`, from the first birthday.
#' @examples
#' child_years_lived(0.004)
child_years_lived <- function(hazard) {
  model <- rbind(
    c(age = 28 / 365.25, a = -2.296143, b = 0.232502, c = -0.085315),
    c(0.5, -1.106827, 0.622239, -0.042483),
    c(1, -0.559105, 0.820172, -0.021250),
    c(2, -0.193348, 0.955418, -0.005653),
    c(3, -0.088493, 0.984384, -0.002170),
    c(4, -0.033328, 0.995849, -0.000652),
    c(5, 0, 1, 0)
  )
  h <- log(pmin(pmax(-expm1(-hazard), 0.002), 0.3))
  # By age and series.
  deaths <- diff(rbind(0, exp(model[, c("a", "b", "c")] %*% rbind(1, h, h^2))))
  middle <- model[, "age"] - diff(c(0, model[, "age"])) / 2
  mean_age <- function(from) colSums(deaths * (middle > from) * (middle - from)) / colSums(deaths * (middle > from))
  list(status = numeric(length(hazard)), a0_4 = mean_age(0), a1_4 = mean_age(1))
}
