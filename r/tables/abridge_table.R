#' @examples
#' lx <- rbind(1000 - 9 * 0:110)
#' dx <- lx - cbind(lx[, -1, drop = FALSE], 0)
#' abridge_table(lx, dx, Lx = lx - dx / 2, ax = matrix(0.5, 1, 111))$qx
abridge_table <- function(lx, dx, Lx, ax) {
  first_ages <- c(0, 1, seq(5, 100, by = 5))
  group <- findInterval(seq_len(ncol(lx)) - 1, first_ages)
  lived_by_the_dead <- abridge_sum(dx * sweep(ax, 2, seq_len(ncol(ax)) - 1 - first_ages[group], "+"), group)
  lx <- lx[, first_ages + 1, drop = FALSE]
  dx <- abridge_sum(dx, group)
  Lx <- abridge_sum(Lx, group)
  Tx <- Lx
  for (i in rev(seq_len(ncol(Tx) - 1))) {
    Tx[, i] <- Tx[, i + 1] + Lx[, i]
  }
  list(
    status = numeric(nrow(lx)),
    # Rounding can lift the open group's sum of deaths just above its survivors.
    qx = ifelse(lx > 0, pmin(abridge_ratio(dx, lx), 1), 1),
    lx = lx,
    dx = dx,
    Lx = Lx,
    Tx = Tx,
    ex = ifelse(lx > 0, abridge_ratio(Tx, lx), 0),
    mx = ifelse(lx > 0, abridge_ratio(dx, Lx), 0),
    ax = ifelse(dx > 0, lived_by_the_dead / dx, NA_real_)
  )
}

abridge_sum <- function(values, group) {
  unname(t(rowsum(t(values), group)))
}

abridge_ratio <- function(numerator, denominator) {
  ratio <- numerator / denominator
  replace(ratio, !is.finite(ratio), NA_real_)
}
