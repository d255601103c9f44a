#' @examples
#' lx <- rbind(1000 - 100 * 0:9)
#' force_of_mortality(lx, Tx = lx^2 / 200)$mu
force_of_mortality <- function(lx, Tx) {
  l <- function(shift) force_shifted(lx, shift)
  mu <- (8 * (l(-1) - l(1)) - (l(-2) - l(2))) / (12 * lx)
  # Ages 1 and 2 look back one year only. Age 0 cannot look back, and stays missing.
  early <- (col(lx) - 1) %in% 1:2
  mu[early] <- ((2 * l(-1) + 3 * lx - 6 * l(1) + l(2)) / (6 * lx))[early]
  m5x <- (lx - l(5)) / (Tx - force_shifted(Tx, 5))
  extinct <- which(lx <= 0)
  list(status = numeric(nrow(lx)), mu = replace(mu, extinct, NA_real_), m5x = replace(m5x, extinct, NA_real_))
}

# The values at age x + shift: missing before age 0, and 0 past the table's end.
force_shifted <- function(values, shift) {
  at <- seq_len(ncol(values)) + shift
  shifted <- values[, match(at, seq_len(ncol(values))), drop = FALSE]
  shifted[, at > ncol(values)] <- 0
  shifted
}
