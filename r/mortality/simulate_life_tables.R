#' @include convert_rates.R rates_from_quotients.R survival_ratios.R
#' @examples
#' q <- array(rep(pmin(exp((0:110 - 110) / 10), 1), each = 2), c(1, 2, 1, 111))
#' simulate_life_tables(q, ax = 0 * q + 0.5, deviation = array(-0.1, c(1, 2, 1, 100)), boys = 0.512)$ex[1, , , 1]
simulate_life_tables <- function(q, ax, deviation, boys, conversion = "linear") {
  shape <- dim(q)
  ages <- seq_len(shape[4])
  # These matrices have a row for each series, sex and year.
  force <- exp(matrix(deviation, ncol = dim(deviation)[4]))[, pmin(ages, dim(deviation)[4]), drop = FALSE]
  px <- (1 - matrix(q, ncol = shape[4]))^force
  if (conversion == "exponential") {
    share <- function(q) rates_from_quotients(q, conversion)$ax # nolint: object_usage_linter. See @include.
    ax <- c(ax) + (share(1 - px) - share(matrix(q, ncol = shape[4]))) * (col(px) > 1)
  }
  lx <- array(1, dim(px))
  for (x in ages[-1]) lx[, x] <- lx[, x - 1] * px[, x - 1]
  Lx <- lx * (px + c(ax) * (1 - px))

  with_both_sexes <- function(x) {
    x <- array(x, shape[1:3])
    men <- x[, 1, ]
    women <- x[, shape[2], ]
    aperm(array(c(men, women, boys * men + (1 - boys) * women), c(shape[c(1, 3)], 3)), c(1, 3, 2))
  }
  ex <- array(NA_real_, c(shape[1], 2, 3, shape[3]))
  for (indicator in 1:2) {
    from <- c(0, 65)[indicator] + 1
    alive <- with_both_sexes(lx[, from])
    ahead <- with_both_sexes(rowSums(Lx[, ages >= from, drop = FALSE]))
    ex[, indicator, , ] <- ifelse(alive > 0, ahead / alive, NA_real_)
  }
  survival <- survival_ratios(Lx)$survival # nolint: object_usage_linter.
  list(status = numeric(shape[1]), survival = array(survival, c(shape[1:3], 101)), ex = ex)
}
