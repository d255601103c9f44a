#' @include close_ine.R close_table.R expectancy_slopes.R
#' @examples
#' q <- rbind(exp(-10 + 0.09 * 0:99))
#' exposure <- matrix(1000, 1, 100)
#' closed <- close_ine(q, exposure * q, exposure, NA * q, 115, 70, 99, cut = 85, smooth_from = 80, smooth_to = 89)$q
#' ine_slopes(q, exposure, closed, matrix(0.5, 1, 116), 85, 70, 99, smooth_from = 80, smooth_to = 89)$slope[1, 1, ]
ine_slopes <- function(q, exposure, closed, ax, cut, fit_from, fit_to, smooth_from, smooth_to) {
  # The data's ages and the table's are padded to one length, so that they can share columns.
  data_ages <- seq_len(ncol(q))
  width <- max(ncol(q), ncol(closed))
  # nolint start: object_usage_linter. See @include.
  q <- slopes_pad(q, width, NA_real_)
  exposure <- slopes_pad(exposure, width, 0)
  closed <- slopes_pad(closed, width, 1)
  by_closed <- slopes_by_closed_q(closed, slopes_pad(ax, width, 0.5))
  # nolint end

  age <- col(q) - 1
  omega <- max.col(closed < 1, ties.method = "last")
  z <- pmax(omega - age, 0)^2
  smoothed <- age >= smooth_from & age <= smooth_to & age < omega
  replaced <- age >= cut
  empty <- is.na(q) | q <= 0
  kept <- !replaced & !is.na(q) & q < 1
  points <- !empty & q < 1 & !is.na(exposure) & round(exposure, 6) > 0 & age >= fit_from & age <= fit_to
  # The fitted log q is c z, and c is the slope of a line through the origin.
  c_by_q <- ifelse(points, z / q, 0) / rowSums(points * z^2)
  log_by_q <- ifelse(kept & !empty, 1 / q, 0)

  slope <- array(NA_real_, c(nrow(q), 2, length(data_ages)))
  for (k in 1:2) {
    by_log <- by_closed[[k]] * closed
    in_means <- by_log * smoothed
    for (last in unique(omega[!is.na(omega)])) {
      rows <- which(omega == last)
      ages <- ine_smoothed_ages(smooth_from, smooth_to, last) # nolint: object_usage_linter. See @include.
      in_means[rows, ] <- ine_unsmooth(in_means[rows, , drop = FALSE], ages, last)
    }
    by_c <- rowSums(z * (by_log * (replaced & !smoothed) + in_means * (replaced | empty)))
    slope[, k, ] <- (by_closed[[k]] * (kept & !smoothed) + in_means * log_by_q + c_by_q * by_c)[, data_ages]
  }
  list(status = as.double(rowSums(!is.finite(slope)) > 0), slope = slope)
}

# Turns derivatives by the smoothed log q into those by log q before smoothing. Each mean shares its derivative equally
# among its members, and the oldest goes first, because its younger members are means themselves.
ine_unsmooth <- function(by_log, ages, omega) {
  for (x in rev(ages)) {
    members <- ine_window(x, omega) + 1 # nolint: object_usage_linter. See @include.
    share <- by_log[, x + 1] / length(members)
    by_log[, x + 1] <- 0
    by_log[, members] <- by_log[, members] + share
  }
  by_log
}
