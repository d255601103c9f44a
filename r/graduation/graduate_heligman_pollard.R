#' @examples
#' odds <- 0.0005^((0:99 + 0.02)^0.1) + 0.0005 * exp(-10 * log(0:99 / 22)^2) + 0.00003 * 1.1^(0:99)
#' exposure <- matrix(50000, 1, 100)
#' graduate_heligman_pollard(round(exposure * odds / (1 + odds)), exposure, latest_hump = 100)$estimate
graduate_heligman_pollard <- function(deaths, exposure, latest_hump) {
  # With both counts at zero, an age adds nothing to the objective or to its derivatives.
  exposed <- !is.na(deaths) & !is.na(exposure) & round(exposure, 6) > 0
  deaths[!exposed] <- 0
  exposure[!exposed] <- 0
  n <- nrow(deaths)
  by_term <- matrix(NA_real_, n, 8)
  result <- list(status = numeric(n), q = NA * deaths, estimate = by_term, standard_error = by_term)
  for (i in seq_len(n)) {
    fit <- hp_series(deaths[i, ], exposure[i, ], latest_hump)
    result$status[i] <- fit$status
    for (name in setdiff(names(fit), "status")) result[[name]][i, ] <- fit[[name]]
  }
  result
}

hp_series <- function(deaths, exposure, latest_hump) {
  age <- seq_along(deaths) - 1
  first <- min(age[exposure > 0], Inf)
  last <- max(age[exposure > 0], -Inf)
  if (sum(round(deaths, 6) > 0) <= 2 + 3 * (first < 10) + 3 * (first < 30)) {
    return(list(status = 1))
  }
  if (last < 50) {
    return(list(status = 2))
  }
  # Only age 0 tells of B.
  data <- list(age = age, deaths = deaths, exposure = exposure, held = names(hp_lower) == "b" & first > 0)
  data$upper <- log(c(a = 0.5, b = 1, c = 0.5, d = 0.1, e = 50, f = latest_hump, g = 0.1, h = 1.5))
  best <- hp_best(data, with_childhood = first < 10, with_hump = first < 30)
  if (is.null(best)) {
    return(list(status = 3))
  }
  law <- hp_law(best$theta, age)
  c(list(status = 0, q = replace(law$q, age < first | age > last, NA)), hp_estimates(best$theta, law, data))
}

# The law ----
# theta holds the logs of A, B^C, C, D, E, F, G and H. It is missing for a term that the curve lacks.

hp_lower <- log(c(a = 1e-6, b = 0.05, c = 0.01, d = 1e-7, e = 1, f = 15, g = 1e-12, h = 1))

# Each term of the odds, as a function of the age and of its part of theta, with two derivatives. Age 0 is apart,
# since its logarithm is infinite and B alone can be too small to differentiate by.
hp_term <- function(formula, parameters) stats::deriv(formula, parameters, c("x", parameters), hessian = TRUE)
hp_terms <- list(
  infancy = hp_term(~ exp(a * exp(b)), c("a", "b")),
  childhood = hp_term(~ exp(a * (x + exp(b / exp(c)))^exp(c)), c("a", "b", "c")),
  hump = hp_term(~ exp(d - exp(e) * (log(x) - f)^2), c("d", "e", "f")),
  senescence = hp_term(~ exp(g + h * x), c("g", "h"))
)

# The odds and q by age; the gradient of the log odds, age by parameter; and the Hessian of the odds at each age.
hp_law <- function(theta, age) {
  odds <- numeric(length(age))
  gradient <- matrix(0, length(age), length(theta))
  hessian <- array(0, c(dim(gradient), length(theta)))
  ages_of <- list(infancy = age == 0, childhood = age > 0, hump = age > 0, senescence = age >= 0)
  for (name in names(hp_terms)) {
    own <- names(theta) %in% names(formals(hp_terms[[name]]))
    if (anyNA(theta[own])) next
    at <- ages_of[[name]]
    term <- do.call(hp_terms[[name]], c(list(x = age[at]), theta[own]))
    odds[at] <- odds[at] + term
    gradient[at, own] <- attr(term, "gradient")
    hessian[at, own, own] <- attr(term, "hessian")
  }
  list(odds = odds, q = odds / (1 + odds), jacobian = gradient / odds, hessian = hessian)
}

hp_information <- function(law, exposure) crossprod(sqrt(exposure * law$q / (1 + law$odds)) * law$jacobian)

# The covariance of theta, which is 0 but among the parameters that move.
hp_covariance <- function(law, exposure, moving) {
  covariance <- matrix(0, length(moving), length(moving))
  if (any(moving)) {
    information <- hp_information(law, exposure)[moving, moving, drop = FALSE]
    covariance[moving, moving] <- chol2inv(chol(information + 1e-9 * diag(diag(information), sum(moving))))
  }
  covariance
}

# Fitting ----
# A point is the law at some theta, with its objective.

hp_point <- function(theta, data) {
  theta <- pmin(pmax(theta, hp_lower), data$upper)
  law <- hp_law(theta, data$age)
  c(law, list(theta = theta, objective = sum(data$exposure * log1p(law$odds) - data$deaths * log(law$odds))))
}

# The best of a curve with no hump and of those that start with one at several ages. NULL if the first fails.
hp_best <- function(data, with_childhood, with_hump) {
  level <- sum(data$deaths) / sum(data$exposure * 1.1^data$age)
  start <- log(c(a = 0.0005, b = 0.7, c = 0.1, d = NA, e = NA, f = NA, g = level, h = 1.1))
  plain <- hp_newton(if (with_childhood) start else replace(start, c("a", "b", "c"), NA), data)
  if (is.null(plain) || !with_hump) {
    return(plain)
  }
  from_hump <- function(sharpness, peak) {
    hp_newton(replace(plain$theta, c("d", "e", "f"), log(c(plain$odds[peak + 1] / 2, sharpness, peak))), data)
  }
  humped <- Map(from_hump, sharpness = c(10, 3, 10, 3, 30, 30), peak = c(22, 50, 80, 90, 18, 60))
  fits <- c(list(plain), Filter(Negate(is.null), humped))
  objective <- vapply(fits, `[[`, 0, "objective")
  fits[[which(objective <= min(objective) * (1 + 1e-12) + 1e-6)[1]]]
}

# The point where the steps from theta settle, or NULL. The likelihood has several optima. Which of them nlminb()
# reaches depends on its own steps, which no second program could repeat.
hp_newton <- function(theta, data) {
  point <- hp_point(theta, data)
  for (iteration in seq_len(300)) {
    previous <- point
    point <- hp_step(point, data)
    # A hump that fades away leaves the curve that has none.
    if (is.null(point) || isTRUE(point$theta["d"] <= hp_lower["d"])) break
    if (max(abs(log(point$odds / previous$odds))) < 1e-9) {
      return(point)
    }
  }
  NULL
}

# The next point, by the least damped Newton step that is short and does not raise the objective. NULL if none is.
hp_step <- function(point, data) {
  theta <- point$theta
  residual <- data$exposure * point$q - data$deaths
  gradient <- colSums(residual * point$jacobian)
  blocked <- (theta <= hp_lower & gradient > 0) | (theta >= data$upper & gradient < 0)
  free <- !is.na(theta) & !data$held & !blocked
  if (!any(free)) {
    return(point)
  }
  information <- hp_information(point, data$exposure)
  curvature <- colSums(residual / point$odds * point$hessian) - crossprod(point$jacobian, residual * point$jacobian)
  for (damping in c(0, 10^(-6:6))) {
    damped <- information + curvature + damping * diag(diag(information))
    step <- tryCatch(-drop(chol2inv(chol(damped[free, free])) %*% gradient[free]), error = function(condition) NA)
    if (!isTRUE(max(abs(step)) <= 2)) next
    trial <- hp_point(replace(theta, free, theta[free] + step), data)
    if (isTRUE(trial$objective <= point$objective * (1 + 1e-12))) {
      return(trial)
    }
  }
  NULL
}

# A to H, with their standard errors by the delta method.
hp_estimates <- function(theta, law, data) {
  moving <- !is.na(theta) & !data$held & theta > hp_lower & theta < data$upper
  power <- exp(theta[["c"]])
  log_estimate <- replace(theta, "b", theta[["b"]] / power)
  by_theta <- diag(length(theta))
  by_theta[2, 2:3] <- c(1 / power, -log_estimate[["b"]])
  variance <- rowSums(by_theta %*% hp_covariance(law, data$exposure, moving) * by_theta)
  list(estimate = exp(log_estimate), standard_error = ifelse(moving, exp(log_estimate) * sqrt(variance), NA_real_))
}
