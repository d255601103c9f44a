#' @examples
#' q <- rbind(0.0001 * exp(0.085 * 0:99))
#' exposure <- matrix(5000, 1, 100)
#' graduate_whittaker(round(exposure * q), exposure, q, "poisson", "deaths", 2, "reml", 1, 99, "linear")$edf
graduate_whittaker <- function(deaths, exposure, q, fit, weights, order, penalty, first_age, last_age, conversion) {
  poisson <- match.arg(fit, c("poisson", "least-squares")) == "poisson"
  quotient <- switch(match.arg(conversion, c("linear", "exponential")),
    linear = function(m) pmin(1 / (1 / m + 0.5), 1),
    exponential = function(m) -expm1(-m)
  )
  age <- col(deaths) - 1
  exposed <- age >= first_age & age <= last_age & !is.na(deaths) & !is.na(exposure) & round(exposure, 6) > 0
  years <- ifelse(exposed, exposure - deaths / 2, 0)
  deaths[!exposed] <- 0
  dying <- round(deaths, 6) > 0
  n <- nrow(deaths)
  result <- list(
    status = as.double(rowSums(dying) <= order), q = q, mx = NA * years,
    log_rate = NA * years, log_rate_se = NA * years,
    penalty = rep(NA_real_, n), edf = rep(NA_real_, n), left_out = rowSums(exposed & !dying) * !poisson
  )
  for (i in which(result$status == 0)) {
    span <- min(which(exposed[i, ])):max(which(exposed[i, ]))
    model <- whittaker_model(deaths[i, span], years[i, span], poisson, weights, order)
    curve <- tryCatch(
      if (penalty == "reml") whittaker_reml(model) else whittaker_fit(model, penalty),
      whittaker_unsettled = function(condition) NULL
    )
    if (is.null(curve) || any(abs(curve$log_rate) > log(1e9))) {
      result$status[i] <- if (is.null(curve)) 2 else 3
      next
    }
    result$mx[i, span] <- exp(curve$log_rate)
    result$q[i, span] <- quotient(result$mx[i, span])
    for (name in c("log_rate", "log_rate_se")) result[[name]][i, span] <- curve[[name]]
    for (name in c("penalty", "edf")) result[[name]][i] <- curve[[name]]
  }
  result
}

# One series, on its span of ages. A curve is held as coefficients of `basis`, the right singular vectors of the
# differences. There the penalty is diagonal and exactly 0 for the polynomials, so a large lambda costs no digits.
whittaker_model <- function(deaths, years, poisson, weights, order) {
  n <- length(deaths)
  differences <- svd(diff(diag(n), differences = order), nu = 0, nv = n)
  dying <- round(deaths, 6) > 0
  weight <- switch(match.arg(weights, c("deaths", "exposure", "exposure-shares", "equal")),
    deaths = deaths,
    exposure = years,
    "exposure-shares" = years / sum(years),
    equal = 1
  )
  list(
    deaths = deaths, years = years, dying = dying, weight = weight * dying, order = order, poisson = poisson,
    known_scale = poisson || weights == "deaths", basis = differences$v, roughness = c(differences$d^2, numeric(order))
  )
}

# The Cholesky factor of W + P, in the model's basis.
whittaker_root <- function(model, weight, penalty) {
  information <- crossprod(sqrt(weight) * model$basis) + diag(penalty * model$roughness)
  tryCatch(chol(information), error = function(condition) whittaker_unsettled())
}

whittaker_solve <- function(root, x) backsolve(root, backsolve(root, x, transpose = TRUE))

whittaker_unsettled <- function() stop(errorCondition("The fit did not converge.", class = "whittaker_unsettled"))

# The fit at one lambda, with the REML criterion and its slope by log lambda. `start` is a Poisson fit to start from.
whittaker_fit <- function(model, penalty, start = NULL) {
  fit <- if (model$poisson) whittaker_poisson(model, penalty, start) else whittaker_least_squares(model, penalty)
  leverage <- colSums(backsolve(fit$root, t(model$basis), transpose = TRUE)^2)
  edf <- sum(leverage * fit$weight)
  pull <- penalty * model$roughness * fit$coefficients
  roughness <- sum(pull * fit$coefficients)
  freedom <- sum(model$dying) - model$order
  scale <- if (model$known_scale) 1 else (fit$misfit + roughness) / freedom + 1e-12 * mean(fit$weight)
  # Poisson weights are the fitted deaths, so they too move with lambda.
  by_weights <- if (model$poisson) sum(leverage * fit$weight * model$basis %*% whittaker_solve(fit$root, pull)) else 0
  lack_of_fit <- if (model$known_scale) fit$misfit + roughness else freedom * log(scale)
  list(
    coefficients = fit$coefficients, log_rate = drop(model$basis %*% fit$coefficients),
    log_rate_se = sqrt(scale * leverage), penalty = penalty, edf = edf,
    reml = lack_of_fit + 2 * sum(log(diag(fit$root))) - (length(leverage) - model$order) * log(penalty),
    slope = roughness / scale + model$order - edf - by_weights
  )
}

whittaker_least_squares <- function(model, penalty) {
  observed <- log(ifelse(model$dying, model$deaths / model$years, 1))
  root <- whittaker_root(model, model$weight, penalty)
  coefficients <- drop(whittaker_solve(root, crossprod(model$basis, model$weight * observed)))
  misfit <- sum(model$weight * (observed - model$basis %*% coefficients)^2)
  list(coefficients = coefficients, weight = model$weight, root = root, misfit = misfit)
}

# Newton steps on the penalised deviance, which is convex. glm() takes no penalty, and nlminb() stops on the
# objective, which hardly depends on the curve at ages with few deaths.
whittaker_poisson <- function(model, penalty, start) {
  expected <- function(at) exp(log(model$years) + drop(model$basis %*% at))
  misfit <- function(mu) 2 * sum(ifelse(model$deaths > 0, model$deaths * log(model$deaths / mu), 0) - model$deaths + mu)
  objective <- function(at) misfit(expected(at)) + penalty * sum(model$roughness * at^2)
  at <- if (is.null(start)) colSums(model$basis) * log(sum(model$deaths) / sum(model$years)) else start$coefficients
  settled <- FALSE
  for (iteration in 0:200) {
    mu <- expected(at)
    root <- whittaker_root(model, mu, penalty)
    if (settled) {
      return(list(coefficients = at, weight = mu, root = root, misfit = misfit(mu)))
    }
    step <- drop(whittaker_solve(root, crossprod(model$basis, model$deaths - mu) - penalty * model$roughness * at))
    move <- max(abs(model$basis %*% step))
    if (!is.finite(move)) break
    # Under a small lambda, the curve can fall to -10,000 over ages with no deaths, and its rounding grows with it.
    settled <- move < 1e-8 * max(1, abs(model$basis %*% at))
    # A short step is always safe, and its gain can be lost in the rounding of the objective.
    highest <- objective(at) * (1 + 1e-12)
    while (move > 1e-3 && !isTRUE(objective(at + step) <= highest)) {
      step <- step / 2
      move <- move / 2
    }
    at <- at + step
  }
  whittaker_unsettled()
}

# The criterion may have several minima, so a grid comes first. It is too flat for optimize() to place the minimum
# closely, which the root of its slope does.
whittaker_reml <- function(model) {
  unit <- mean(if (model$poisson) model$deaths else model$weight)
  fit_at <- function(power, start) whittaker_fit(model, unit * 10^power, start)
  # From the stiffest curve down, each fit starting from the one before.
  powers <- 10:-4
  fits <- list(fit_at(powers[1], NULL))
  for (i in seq_along(powers)[-1]) {
    fits[[i]] <- fit_at(powers[i], fits[[i - 1]])
    reml <- vapply(fits, `[[`, 0, "reml")
    # Still smaller lambdas are hopeless, and their curves plunge at the ages with no deaths.
    if (reml[i] > min(reml) + 30) break
  }
  slope <- vapply(fits, `[[`, 0, "slope")
  best <- which(reml <= min(reml) + 1e-6)[1]
  beside <- if (slope[best] < 0) best - 1 else best + 1
  if (!isTRUE(slope[best] * slope[beside] < 0)) {
    return(fits[[best]])
  }
  stiffer <- fits[[min(best, beside)]]
  root <- stats::uniroot(function(power) fit_at(power, stiffer)$slope, powers[c(best, beside)], tol = 1e-10)$root
  fit_at(root, stiffer)
}
