#' @include close_table.R
#' @examples
#' q <- rbind(exp(-10 + 0.09 * 0:99))
#' close_ine(
#'   q, 1000 * q, matrix(1000, 1, 100), matrix(NA_real_, 1, 100),
#'   omega = 115, fit_from = 70, fit_to = 99, cut = 85, smooth_from = 80, smooth_to = 89
#' )$q[, 80:116]
close_ine <- function(q, deaths, exposure, parent_q, omega, fit_from, fit_to, cut, smooth_from, smooth_to) {
  exposure[is.na(exposure) | round(exposure, 6) <= 0] <- 0
  age <- seq_len(ncol(q)) - 1
  known <- exposure > 0 & !is.na(q)
  slope <- r_squared <- rep(NA_real_, nrow(q))
  for (i in seq_len(nrow(q))) {
    used <- known[i, ] & q[i, ] > 0 & q[i, ] < 1 & age >= fit_from & age <= fit_to & age < omega
    if (!any(used)) next
    fit <- closure_through_origin((omega - age[used])^2, log(q[i, used])) # nolint: object_usage_linter. See @include.
    slope[i] <- fit$slope
    r_squared[i] <- fit$r_squared
  }
  curve <- exp(outer(slope, (omega:0)^2))
  # The data stop after their last known age, whose column is the age after it.
  cut <- pmin(cut, max.col(known, ties.method = "last"), omega)

  # The data's ages and the table's differ in number, so cells are named by row and column.
  own <- which(col(q) <= cut, arr.ind = TRUE)
  certain <- own[which(q[own] >= 1), , drop = FALSE]
  closed <- curve
  closed[own] <- q[own]
  closed[certain] <- parent_q[certain]
  closed <- ine_smooth(closed, curve, ine_smoothed_ages(smooth_from, smooth_to, omega))
  undefined <- own[is.na(closed[own]), , drop = FALSE]
  closed[undefined] <- parent_q[undefined]

  taken <- rbind(certain, undefined)
  borrowed <- array(0, dim(q))
  borrowed[taken] <- !is.na(parent_q[taken])
  old_age_ratio <- as.double(closure_old_age_ratio(closed, deaths, exposure)) # nolint: object_usage_linter. Likewise.
  list(
    status = ifelse(is.na(slope), 1, ifelse(is.na(rowSums(closed)), 2, 0)),
    q = closed, cut = cut, borrowed = borrowed, estimate = cbind(slope, NA_real_, deparse.level = 0),
    r_squared = r_squared, old_age_ratio = old_age_ratio
  )
}

ine_smooth <- function(q, curve, ages) {
  log_q <- log(ifelse(is.na(q) | q <= 0, curve, q))
  for (x in ages) {
    log_q[, x + 1] <- rowMeans(log_q[, ine_window(x, ncol(q) - 1) + 1, drop = FALSE])
  }
  q[, ages + 1] <- exp(log_q[, ages + 1])
  q
}

# q(omega) stays 1.
ine_smoothed_ages <- function(smooth_from, smooth_to, omega) {
  age <- seq_len(omega) - 1
  age[age >= smooth_from & age <= smooth_to]
}

# The ages in the mean at x. At either end of the table, a mean takes those that exist.
ine_window <- function(x, omega) {
  seq.int(max(x - 2, 0), min(x + 2, omega))
}
