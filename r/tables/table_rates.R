#' @examples
#' lx <- rbind(1000 - 100 * 0:9)
#' table_rates(lx, dx = matrix(100, 1, 10), Lx = lx - 50, Tx = lx^2 / 200)$mu
table_rates <- function(lx, dx, Lx, Tx) {
  l <- function(shift) at_later_age(lx, shift)
  mu <- (8 * (l(-1) - l(1)) - (l(-2) - l(2))) / (12 * lx)
  # Ages 1 and 2 look back one year only. Age 0 cannot look back, and stays missing.
  early <- (col(lx) - 1) %in% 1:2
  mu[early] <- ((2 * l(-1) + 3 * lx - 6 * l(1) + l(2)) / (6 * lx))[early]
  lived <- Tx - at_later_age(Tx, 5)
  list(
    status = numeric(nrow(lx)),
    mx = ifelse(Lx > 0, dx / Lx, NA_real_),
    mu = ifelse(lx > 0, mu, NA_real_),
    m5x = ifelse(lived > 0, (lx - l(5)) / lived, NA_real_)
  )
}

# The values at age x + shift: missing before age 0, and 0 past the table's end.
at_later_age <- function(values, shift) {
  at <- seq_len(ncol(values)) + shift
  shifted <- values[, match(at, seq_len(ncol(values))), drop = FALSE]
  shifted[, at > ncol(values)] <- 0
  shifted
}
