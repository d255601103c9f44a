#' @examples
#' q <- rbind(c(0.1234, 0.5, 1))
#' interval_table(q, rbind(c(0.1, 0.5, 2)), width = matrix(1, 1, 3), radix = 1000, q_decimals = 3, l_decimals = 0)$lx
interval_table <- function(q, ax, width, radix, q_decimals, l_decimals) {
  ages <- seq_len(ncol(q))
  q <- interval_round(q, q_decimals)
  survivors <- matrix(radix, nrow(q), ncol(q) + 1)
  for (x in ages) {
    survivors[, x + 1] <- interval_round(survivors[, x] * (1 - q[, x]), l_decimals)
  }
  lx <- survivors[, ages, drop = FALSE]
  l_next <- survivors[, ages + 1, drop = FALSE]
  # Without rounding, the product is the same as the difference and keeps more digits.
  dx <- if (is.na(l_decimals)) lx * q else lx - l_next
  Lx <- width * l_next + ax * dx
  Tx <- Lx
  for (x in rev(ages[-1])) {
    Tx[, x - 1] <- Tx[, x] + Lx[, x - 1]
  }
  list(status = numeric(nrow(q)), qx = q, lx = lx, dx = dx, Lx = Lx, Tx = Tx, ex = ifelse(lx > 0, Tx / lx, ax))
}

# Halves go up, as in the old programs, where round() would take them to the even digit.
interval_round <- function(x, decimals) {
  if (is.na(decimals)) x else floor(x * 10^decimals + 0.5 + 1e-7) / 10^decimals
}
