#' @examples
#' p_spline(counts = rbind(c(3, 5, 4, 9, 14, 12, 17, 11, 8, 6, 2)), exposure = matrix(100, 1, 11), first_age = 0)$rate
p_spline <- function(counts, exposure, first_age = 0) {
  young <- col(counts) <= first_age
  used <- !young & is.finite(counts) & is.finite(exposure) & round(exposure, 6) > 0
  n <- nrow(counts)
  result <- list(
    status = as.double(rowSums(used & round(counts, 6) > 0) < 3), log_rate = matrix(NA_real_, n, ncol(counts)),
    penalty = rep(NA_real_, n), edf = rep(NA_real_, n), deviance = rep(NA_real_, n)
  )
  age <- seq_len(ncol(counts)) - 1
  basis <- splines::splineDesign(5 * seq.int(-3, max(ceiling(max(age) / 5), 1) + 3), age)
  for (i in which(result$status == 0)) {
    fit <- p_spline_best(basis[used[i, ], ], counts[i, used[i, ]], exposure[i, used[i, ]])
    if (is.null(fit)) {
      result$status[i] <- 2
      next
    }
    result$log_rate[i, ] <- basis %*% fit$coefficients
    for (name in c("penalty", "edf", "deviance")) result[[name]][i] <- fit[[name]]
  }
  own_rate <- ifelse(exposure > 0, pmax(counts, 0.5) / exposure, NA_real_)
  c(result, list(rate = ifelse(young, own_rate, exp(result$log_rate))))
}

# From the stiffest curve down, each fit starting from the one before. NULL if none converges.
p_spline_best <- function(basis, counts, exposure) {
  start <- rep(log(sum(counts) / sum(exposure)), ncol(basis))
  fits <- list()
  for (penalty in 10^(6:-1)) {
    fit <- p_spline_fit(basis, counts, exposure, penalty, start)
    if (!is.null(fit)) {
      fits <- c(fits, list(fit))
      start <- fit$coefficients
    }
  }
  if (length(fits) == 0) {
    return(NULL)
  }
  score <- vapply(fits, function(fit) fit$deviance + fit$edf * log(length(counts)), 0)
  fits[[which(score <= min(score) + max(1e-9 * min(score), 1e-12))[1]]]
}

# Newton steps on the penalised deviance, which is convex. NULL if they do not converge. glm() takes no penalty, and
# nlminb() stops on the objective, which hardly depends on the curve at ages with few events.
p_spline_fit <- function(basis, counts, exposure, penalty, coefficients) {
  roughness <- sqrt(penalty) * diff(diag(ncol(basis)), differences = 2)
  expected <- function(at) exposure * exp(drop(basis %*% at))
  objective <- function(at) p_spline_deviance(counts, expected(at)) + sum((roughness %*% at)^2)
  settled <- FALSE
  for (iteration in seq_len(200)) {
    mu <- expected(coefficients)
    weighted <- sqrt(mu) * basis
    # The Cholesky factor of the information, without squaring its condition number.
    root <- qr.R(qr(rbind(roughness, weighted), tol = 0))
    if (settled) {
      edf <- sum(backsolve(root, t(weighted), transpose = TRUE)^2)
      return(list(coefficients = coefficients, penalty = penalty, edf = edf, deviance = p_spline_deviance(counts, mu)))
    }
    score <- crossprod(basis, counts - mu) - crossprod(roughness, roughness %*% coefficients)
    step <- if (all(diag(root) != 0)) drop(backsolve(root, backsolve(root, score, transpose = TRUE))) else NA
    if (!all(is.finite(step))) {
      return(NULL)
    }
    # Convergence is quadratic, so the error left after a step this small is rounding.
    settled <- max(abs(step)) < 1e-8
    # A short step is always safe, and its gain can be lost in the rounding of the objective.
    while (max(abs(step)) > 1e-3 && !isTRUE(objective(coefficients + step) <= objective(coefficients))) {
      step <- step / 2
    }
    coefficients <- coefficients + step
  }
  NULL
}

p_spline_deviance <- function(counts, mu) {
  2 * sum(pmax(counts * log(replace(counts / mu, counts == 0, 1)) - (counts - mu), 0))
}
