#' @examples
#' deaths <- array(c(100, 96, 95, 90, 210, 200, 185, 180), c(1, 4, 2))
#' age_trends(deaths, array(1e4, c(1, 4, 2)), time = rbind(-3:0), knots = rbind(0), falls = rbind(0.02))$gap
age_trends <- function(deaths, exposure, time, knots, falls) {
  shape <- dim(deaths)
  ages <- seq_len(shape[3]) - 1
  status <- numeric(shape[1])
  level <- slope <- long <- information <- matrix(NA_real_, shape[1], shape[3])
  for (i in seq_len(shape[1])) {
    fits <- sapply(ages + 1, function(x) trend_of_age(deaths[i, , x], exposure[i, , x], time[i, ]))
    status[i] <- !all(fits["converged", ] == 1)
    level[i, ] <- fits["level", ]
    slope[i, ] <- fits["slope", ]
    information[i, ] <- fits["information", ]
    long[i, ] <- -if (ncol(knots) == 1) falls[i, ] else stats::approx(knots[i, ], falls[i, ], ages, rule = 2)$y
  }
  # The prior is that a gap is within about 2% a year.
  precision <- information + 1 / 0.02^2
  gap <- ifelse(information > 0, (slope - long) * information / precision, 0)
  list(status = status, level = level, slope = slope, long = long, gap = gap, weight = precision / rowMeans(precision))
}

trend_of_age <- function(deaths, exposure, time) {
  cells <- data.frame(deaths, exposure, time)[which(exposure > 0), ]
  if (round(sum(cells$deaths), 6) < 10 || sum(round(cells$deaths, 6) > 0) < 3) {
    level <- if (nrow(cells)) log(max(sum(cells$deaths), 0.5) / sum(cells$exposure)) else NA_real_
    return(c(level = level, slope = NA_real_, information = 0, converged = 1))
  }
  # The quasi family has the same estimates, and takes deaths that are not whole. A failure is told by the status.
  fit <- suppressWarnings(stats::glm(
    deaths ~ time + offset(log(exposure)), stats::quasipoisson(), cells,
    control = list(epsilon = 1e-9, maxit = 100)
  ))
  mu <- stats::fitted(fit)
  information <- sum(mu * (cells$time - stats::weighted.mean(cells$time, mu))^2)
  c(level = stats::coef(fit)[[1]], slope = stats::coef(fit)[[2]], information = information, converged = fit$converged)
}
