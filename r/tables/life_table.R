#' @examples
#' life_table(q = rbind(c(0.1, 0.5, 1)), ax = rbind(c(0.2, 0.5, 0.5)), radix = 1000)$ex
life_table <- function(q, ax, radix) {
  ages <- ncol(q)
  lx <- matrix(radix, nrow(q), ages)
  for (x in seq_len(ages - 1)) {
    lx[, x + 1] <- lx[, x] * (1 - q[, x])
  }
  dx <- lx * q
  Lx <- lx - (1 - ax) * dx
  Tx <- Lx
  for (x in rev(seq_len(ages - 1))) {
    Tx[, x] <- Tx[, x + 1] + Lx[, x]
  }
  ex <- Tx / lx
  extinct <- which(lx == 0)
  ex[extinct] <- ax[extinct]
  list(status = numeric(nrow(q)), lx = lx, dx = dx, Lx = Lx, Tx = Tx, ex = ex)
}
