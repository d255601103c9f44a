expectancy_slopes <- function(q, exposure, closed, ax, cut, fit_from, method, fit_to, smooth_ages, held) {
  through_closure <- switch(match.arg(method, c("denuit-goderniaux", "kannisto", "geometric", "cut-off")),
    "denuit-goderniaux" = function(...) slopes_denuit_goderniaux(..., smooth_ages = smooth_ages),
    kannisto = slopes_kannisto,
    geometric = slopes_geometric,
    "cut-off" = function(by_closed, series) by_closed * series$kept
  )
  # The data's ages and the table's are padded to one length, so that they can share positions.
  data_ages <- seq_len(ncol(q))
  width <- max(ncol(q), ncol(closed))
  q <- slopes_pad(q, width, NA_real_)
  exposure <- slopes_pad(exposure, width, 0)
  free <- 1 - slopes_pad(held, width, 0)
  closed <- slopes_pad(closed, width, 1)
  by_closed <- lapply(slopes_by_closed_q(closed, slopes_pad(ax, width, 0.5)), `*`, free)
  age <- col(q) - 1
  fitted <- !is.na(q) & !is.na(exposure) & round(exposure, 6) > 0 & age >= fit_from & age <= fit_to
  fitted[is.na(fitted)] <- FALSE

  slope <- array(NA_real_, c(nrow(q), 2, length(data_ages)))
  for (i in which(!is.na(cut + rowSums(closed)))) {
    series <- list(
      age = age[i, ], q = q[i, ], exposure = exposure[i, ], closed = closed[i, ], fitted = fitted[i, ],
      kept = age[i, ] < cut[i] & !is.na(q[i, ]) & q[i, ] < 1,
      cut = cut[i], omega = max(0, which(closed[i, ] < 1))
    )
    slope[i, , ] <- t(through_closure(cbind(by_closed$e0[i, ], by_closed$e65[i, ]), series)[data_ages, ])
  }
  list(status = as.double(rowSums(!is.finite(slope)) > 0), slope = slope)
}

slopes_pad <- function(x, width, value) {
  cbind(x, matrix(value, nrow(x), width - ncol(x)))
}

# For each indicator, a matrix of series by age.
slopes_by_closed_q <- function(q, ax) {
  ages <- seq_len(ncol(q))
  # The years that someone loses by dying at x: the rest of that year of age, and e(x + 1).
  lost <- 1 - ax
  ex <- 0
  for (x in rev(ages)) {
    lost[, x] <- lost[, x] + ex
    ex <- ax[, x] + (1 - q[, x]) * lost[, x]
  }
  lost[which(q >= 1)] <- 0
  lapply(c(e0 = 0, e65 = 65), function(from) {
    slope <- matrix(0, nrow(q), ncol(q))
    alive <- as.double(rowSums(q[, seq_len(from), drop = FALSE] >= 1) == 0)
    for (x in ages[ages > from]) {
      slope[, x] <- -alive * lost[, x]
      alive <- alive * (1 - q[, x])
    }
    slope
  })
}

# Each closure takes the derivatives by the closed q, age by indicator, and returns those by q before closure.

slopes_denuit_goderniaux <- function(by_closed, series, smooth_ages) {
  age <- series$age
  smoothed <- smooth_ages > 0 & abs(age - series$cut) <= smooth_ages & age < series$omega
  by_log <- by_closed * series$closed

  # A geometric mean shares its derivative equally among the logs of its members.
  members <- abs(outer(age, age[smoothed], "-")) <= 2 & age <= series$omega
  in_means <- members %*% (by_log[smoothed, , drop = FALSE] / colSums(members))
  empty <- is.na(series$q) | series$q <= 0
  slope <- by_closed * (series$kept & !smoothed) + in_means * ifelse(series$kept & !empty, 1 / series$q, 0)

  # The fitted log q is c z, and c is the slope of a line through the origin.
  z <- pmax(series$omega - age, 0)^2
  replaced <- age >= series$cut
  by_c <- colSums(z * (by_log * (replaced & !smoothed) + in_means * (replaced | empty)))
  points <- series$fitted & !empty & series$q < 1
  c_by_q <- ifelse(points, z / series$q, 0) / sum(z[points]^2)
  slope + outer(c_by_q, by_c)
}

slopes_kannisto <- function(by_closed, series) {
  slope <- by_closed * series$kept
  replaced <- series$age >= series$cut & series$age < series$omega
  if (!any(replaced)) {
    return(slope)
  }
  first_q <- series$closed[series$cut + 1:2]
  first_m <- first_q / (1 - first_q / 2)
  if (!isTRUE(all(first_m > 0 & first_m < 1))) {
    return(slope * NA)
  }
  line <- stats::qlogis(first_m)
  m <- stats::plogis(line[1] + (line[2] - line[1]) * (series$age - series$cut))
  exposure <- replace(series$exposure, !series$fitted, 0)
  weight <- exposure * m * (1 - m)^2 / (1 + m / 2)
  if (sum(weight > 0) < 2) {
    return(slope * NA)
  }

  # With age centred on its weighted mean, the information matrix is diagonal.
  design <- cbind(1, series$age - stats::weighted.mean(series$age, weight))
  by_coefficient <- crossprod(design, by_closed * replaced * m * (1 - m) / (1 + m / 2)^2)
  score_by_q <- design * exposure * (1 + m / 2) * (1 - m)
  slope + score_by_q %*% (by_coefficient / colSums(weight * design^2))
}

slopes_geometric <- function(by_closed, series) {
  last <- series$cut
  replaced <- series$age >= series$cut & series$age < series$omega
  tail_q <- series$closed[replaced]
  tail_by_last <- tail_q / series$closed[last] * log(tail_q) / log(series$closed[last])
  by_closed[last, ] <- by_closed[last, ] + colSums(by_closed[replaced, , drop = FALSE] * tail_by_last)
  by_closed * series$kept
}
