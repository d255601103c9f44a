#' @examples
#' kt <- array(c(3, 2.2, 0.7, 0.1, -1.5, -1.9, -2.6), c(1, 1, 7))
#' bx <- array(c(0.5, 0.3, 0.2), c(1, 1, 3))
#' model_forecast(rbind(-5:-3), bx, kt, gc = matrix(NA_real_, 1, 9), reverting = matrix(0), horizon = 2)$log_m
model_forecast <- function(ax, bx, kt, gc, reverting, horizon) {
  n <- nrow(ax)
  terms <- ncol(reverting)
  result <- list(
    status = numeric(n), log_m = array(NA_real_, c(n, horizon, ncol(ax))), sd = matrix(NA_real_, n, horizon),
    drift = NA * reverting, persistence = NA * reverting, shocks = NA * kt,
    cohort_drift = rep(NA_real_, n), cohort_persistence = rep(NA_real_, n), cohort_shocks = NA * gc
  )
  for (i in seq_len(n)) {
    k <- matrix(kt[i, , ], terms)
    if (too_short_to_forecast(k[1, ], gc[i, ], reverting[i, ])) {
      result$status[i] <- 1
      next
    }
    period <- period_outlook(matrix(bx[i, , ], terms), k, reverting[i, ], horizon)
    cohort <- cohort_outlook(gc[i, ], ncol(ax), horizon)
    result$log_m[i, , ] <- sweep(period$effect + cohort$effect, 2, ax[i, ], "+")
    result$sd[i, ] <- sqrt(period$variance + cohort$variance)
    result$drift[i, ] <- period$drift
    result$persistence[i, ] <- period$persistence
    result$shocks[i, , ] <- period$shocks
    result$cohort_drift[i] <- cohort$drift
    result$cohort_persistence[i] <- cohort$persistence
    result$cohort_shocks[i, ] <- cohort$shocks
  }
  result
}

too_short_to_forecast <- function(k, gc, reverting) {
  changes <- if (any(reverting == 1)) sum(!is.na(diff(k))) else sum(!is.na(k)) - 1
  changes < 2 || sum(!is.na(gc)) %in% 1:5
}

# The period indices ----

# The sum of b(x) k(t) by year ahead and age, the variance of its mean over the ages, and the process of each k.
period_outlook <- function(bx, kt, reverting, horizon) {
  fits <- lapply(seq_along(reverting), function(j) if (reverting[j] == 1) index_ar1(kt[j, ]) else index_walk(kt[j, ]))
  drift <- vapply(fits, `[[`, 0, "drift")
  persistence <- vapply(fits, `[[`, 0, "persistence")
  shocks <- do.call(rbind, lapply(fits, `[[`, "shocks"))
  ahead <- seq_len(horizon)
  k <- kt[, ncol(kt)] * outer(persistence, ahead, "^") + outer(drift, ahead)
  # What a shock to each k leaves in the mean log m, 0, 1, 2 ... years later.
  response <- rowMeans(bx) * outer(persistence, ahead - 1, "^")
  list(
    effect = crossprod(k, bx), variance = cumsum(colSums(crossprod(shocks, response)^2)),
    drift = drift, persistence = persistence, shocks = shocks
  )
}

# A change that spans several years has as many times the drift and the variance.
index_walk <- function(k) {
  year <- which(!is.na(k))
  span <- diff(year)
  fit <- stats::lm.wfit(cbind(span), diff(k[year]), w = 1 / span)
  shocks <- fit$residuals / sqrt(span * fit$df.residual)
  list(drift = fit$coefficients, persistence = 1, shocks = replace(numeric(length(k)), year[-1], shocks))
}

index_ar1 <- function(k) {
  year <- which(!is.na(diff(k))) + 1
  slope <- stats::lm.fit(cbind(k[year - 1]), k[year])$coefficients
  persistence <- min(max(slope, -0.99), 0.99)
  shocks <- (k[year] - persistence * k[year - 1]) / sqrt(length(year) - 1)
  list(drift = 0, persistence = persistence, shocks = replace(numeric(length(k)), year, shocks))
}

# The cohort effect ----

# g by year ahead and age, the variance of its mean over the ages, and its process.
cohort_outlook <- function(gc, ages, horizon) {
  shocks <- numeric(length(gc))
  known <- which(!is.na(gc))
  if (length(known) == 0) {
    return(list(effect = 0, variance = 0, drift = 0, persistence = 0, shocks = shocks))
  }
  changes <- diff(gc[known])
  fit <- cohort_ar1(changes)
  last <- max(known)
  later <- seq_len(length(gc) + horizon - last)
  forecast <- gc[last] + cumsum(fit$drift + (changes[length(changes)] - fit$drift) * fit$persistence^later)
  cohort <- outer(seq_len(horizon), seq_len(ages), function(ahead, age) length(gc) + ahead - (age - 1))

  # A shock to a later cohort moves its g and those of all that follow, by the weights of the model's MA form.
  psi <- c(0, cumsum(fit$persistence^(later - 1)))
  response <- function(hit) rowMeans(matrix(psi[pmax(cohort - hit, -1) + 2], horizon))
  list(
    effect = matrix(c(gc[seq_len(last)], forecast)[cohort], horizon),
    variance = sum(fit$shocks^2) * rowSums(do.call(cbind, lapply(last + later, response))^2),
    drift = fit$drift, persistence = fit$persistence, shocks = replace(shocks, known[-1], fit$shocks)
  )
}

# An AR(1) with a mean, by exact likelihood. arima() takes no bounds on the coefficient, so the likelihood is profiled:
# for a given coefficient, the Prais-Winsten transformation leaves an ordinary regression.
cohort_ar1 <- function(changes) {
  n <- length(changes)
  regression <- function(phi) {
    whiten <- function(x) c(sqrt(1 - phi^2) * x[1], x[-1] - phi * x[-n])
    stats::lm.fit(cbind(whiten(rep(1, n))), whiten(changes))
  }
  deviance <- function(phi) n * log(sum(regression(phi)$residuals^2)) - log(1 - phi^2)
  # Changes that are all alike say nothing about the coefficient.
  phi <- if (stats::sd(changes) < 1e-9) 0 else stats::optimize(deviance, c(-0.99, 0.99), tol = 1e-9)$minimum
  fit <- regression(phi)
  list(drift = fit$coefficients, persistence = phi, shocks = fit$residuals / sqrt(n))
}
