#' @examples
#' chiang_limits(
#'   q = rbind(c(0.2, 1)), ax = rbind(c(0.5, 2)), width = rbind(c(1, 1)), lx = rbind(c(1000, 800)),
#'   ex = rbind(c(2.5, 2)), deaths = rbind(c(20, 50)), exposure = rbind(c(NA, NA)), dispersion = 1, level = 0.95,
#'   z = NaN, open_group = 1
#' )
chiang_limits <- function(q, ax, width, lx, ex, deaths, exposure, dispersion, level, z, open_group,
                          open_variance = "poisson") {
  per <- function(value, count) ifelse(round(count, 6) > 0, value / count, 0)
  var_q <- ifelse(is.na(exposure), per(q^2 * (1 - q), deaths), per(q * (1 - q), exposure))
  # Nobody lives or dies inside a group, so the next column has the e of the next interval.
  e_next <- cbind(ex[, -1, drop = FALSE], 0)
  terms <- lx^2 * (width - ax + e_next)^2 * var_q
  open <- cbind(seq_len(nrow(q)), max.col(q >= 1, ties.method = "first"))
  counted <- open_group == 1 & round(deaths[open], 6) > 0
  m <- 1 / ax[open]
  var_m <- m^2 / deaths[open] * switch(open_variance, poisson = 1, binomial = pmax(1 - m, 0))
  too_high <- counted & open_variance == "binomial" & round(ax[open], 6) < 1
  open_term <- ifelse(counted, var_m / m^4, 0)
  terms[open] <- lx[open]^2 * open_term
  for (x in rev(seq_len(ncol(q) - 1))) {
    terms[, x] <- terms[, x] + terms[, x + 1]
  }
  standard_error <- ifelse(lx > 0, sqrt(dispersion * terms) / lx, 0)
  margin <- standard_error * if (is.na(z)) stats::qnorm((1 + level) / 2) else z
  list(
    status = as.double(too_high), standard_error = standard_error, lower = pmax(ex - margin, 0), upper = ex + margin,
    open_term = open_term
  )
}
