#' @examples
#' lx <- rbind(1000 - 9 * 0:110)
#' dx <- lx - cbind(lx[, -1, drop = FALSE], 0)
#' table_rates(dx, Lx = lx - dx / 2, ax = matrix(0.5, 1, 111))$group_ax
table_rates <- function(dx, Lx, ax) {
  first_ages <- c(0, 1, seq(5, 100, by = 5))
  age <- seq_len(ncol(dx)) - 1
  group <- findInterval(age, first_ages)
  members <- outer(group, seq_along(first_ages), "==")
  lived <- sweep(ax, 2, age - first_ages[group], "+")
  deaths <- dx %*% members
  list(
    status = numeric(nrow(dx)),
    mx = ifelse(Lx > 0, dx / Lx, NA_real_),
    group_ax = ifelse(deaths > 0, (dx * lived) %*% members / deaths, NA_real_)
  )
}
