close_table <- function(q, deaths, exposure, parent_q, method, omega, fit_from, fit_to, cut, search_from, search_to,
                        smooth_ages, min_deaths) {
  fit_model <- switch(match.arg(method, c("denuit-goderniaux", "kannisto")),
    "denuit-goderniaux" = closure_denuit_goderniaux,
    kannisto = closure_kannisto
  )
  settings <- list(
    omega = omega, fit_from = fit_from, fit_to = fit_to, cut = cut, search_from = search_from, search_to = search_to,
    smooth_ages = smooth_ages, min_deaths = min_deaths
  )
  exposure[is.na(exposure) | round(exposure, 6) <= 0] <- 0
  age <- seq_len(ncol(q)) - 1
  n <- nrow(q)
  result <- list(
    status = numeric(n), q = matrix(NA_real_, n, omega + 1), cut = rep(NA_real_, n), borrowed = matrix(0, n, ncol(q)),
    estimate = matrix(NA_real_, n, 2), r_squared = rep(NA_real_, n)
  )
  for (i in seq_len(n)) {
    known <- exposure[i, ] > 0 & !is.na(q[i, ])
    model <- fit_model(age[known], q[i, known], exposure[i, known], settings)
    if (model$status != 0) {
      result$status[i] <- model$status
      next
    }
    model$cut <- min(model$cut, max(age[known]) + 1, omega)
    closed <- closure_join(q[i, ], parent_q[i, ], model)
    result$status[i] <- if (anyNA(closed$q)) 2 else 0
    result$q[i, ] <- closed$q
    result$cut[i] <- model$cut
    result$borrowed[i, closed$borrowed] <- 1
    result$estimate[i, ] <- model$estimate
    result$r_squared[i] <- model$r_squared
  }
  c(result, list(old_age_ratio = closure_old_age_ratio(result$q, deaths, exposure)))
}

# The series' own q below the cut and the model's from there on, with the positions that took the parent's.
closure_join <- function(q, parent_q, model) {
  below <- seq_len(model$cut)
  closed <- replace(model$q, below, q[below])
  # A q of 1 would end the table early. It is replaced first, so that it does not enter the geometric means.
  certain <- which(q[below] >= 1)
  closed[certain] <- parent_q[certain]
  if (model$smooth_ages > 0) {
    closed <- closure_smooth(closed, model)
  }
  undefined <- which(is.na(closed))
  closed[undefined] <- parent_q[undefined]
  taken <- c(certain, undefined)
  list(q = closed, borrowed = taken[!is.na(parent_q[taken])])
}

# Geometric means of five ages around the cut. At either end of the table, a mean takes the ages that exist.
closure_smooth <- function(q, model) {
  omega <- length(q) - 1
  empty <- is.na(q) | q <= 0
  padded <- c(NA, NA, log(replace(q, empty, model$q[empty])), NA, NA)
  at <- seq.int(max(model$cut - model$smooth_ages, 0), min(model$cut + model$smooth_ages, omega - 1)) + 1
  windows <- matrix(padded[at + rep(0:4, each = length(at))], ncol = 5)
  replace(q, at, exp(rowMeans(windows, na.rm = TRUE)))
}

closure_old_age_ratio <- function(q, deaths, exposure) {
  old <- intersect(85:99 + 1, seq_len(ncol(q)))
  observed <- rowSums(deaths[, old, drop = FALSE], na.rm = TRUE)
  implied <- rowSums(exposure[, old, drop = FALSE] * q[, old, drop = FALSE])
  ifelse(round(observed, 6) > 0, implied / observed, NA_real_)
}

# Each model takes the ages that have both exposure and a q. It returns a status and, if that is 0, its q from age 0
# to omega, its cut age, how far to smooth around it, and its estimates.

# Denuit-Goderniaux: log q = c (omega - x)^2 ----

closure_denuit_goderniaux <- function(age, q, exposure, settings) {
  usable <- q > 0 & q < 1 & age <= settings$fit_to & age < settings$omega
  age <- age[usable]
  log_q <- log(q[usable])
  distance <- (settings$omega - age)^2

  search <- is.na(settings$cut)
  first_ages <- if (search) seq.int(settings$search_from, settings$search_to) else settings$fit_from
  points <- vapply(first_ages, function(first) sum(age >= first), 0)
  first_ages <- first_ages[points >= if (search) 5 else 1]
  if (length(first_ages) == 0) {
    return(list(status = 1))
  }
  fits <- lapply(first_ages, function(first) closure_through_origin(distance[age >= first], log_q[age >= first]))
  r_squared <- vapply(fits, `[[`, 0, "r_squared")
  best <- which(r_squared >= max(r_squared) - 1e-12)[1]
  slope <- fits[[best]]$slope
  list(
    status = 0,
    q = exp(slope * (settings$omega:0)^2),
    cut = if (search) first_ages[best] else settings$cut,
    smooth_ages = settings$smooth_ages,
    estimate = c(slope, NA_real_),
    r_squared = r_squared[best]
  )
}

# lm(y ~ 0 + x), without the cost of a model frame.
closure_through_origin <- function(x, y) {
  fit <- stats::.lm.fit(cbind(x), y)
  list(slope = fit$coefficients, r_squared = 1 - sum(fit$residuals^2) / sum(y^2))
}

# Kannisto: logit m = a + b (x + 1/2) ----

closure_kannisto <- function(age, q, exposure, settings) {
  deaths <- q * exposure
  fitted <- age >= settings$fit_from & age <= settings$fit_to
  if (sum(round(deaths[fitted], 6) > 0) < 2) {
    return(list(status = 1))
  }
  # Centred ages keep the two parameters apart.
  centre <- mean(age[fitted])
  theta <- closure_poisson_logit(age[fitted] - centre, deaths[fitted], exposure[fitted] - deaths[fitted] / 2)
  # The slope of a flat series is rounding error of either sign, and counts as zero.
  if (is.null(theta) || theta[2] <= 1e-12) {
    return(list(status = 3))
  }
  m <- stats::plogis(theta[1] + theta[2] * (seq_len(settings$omega) - 1 - centre))
  list(
    status = 0,
    q = c(m / (1 + m / 2), 1),
    cut = if (is.na(settings$cut)) closure_first_thin_age(age, deaths, settings) else settings$cut,
    smooth_ages = 0,
    estimate = c(theta[1] - theta[2] * (centre + 0.5), theta[2]),
    r_squared = NA_real_
  )
}

closure_first_thin_age <- function(age, deaths, settings) {
  tried <- seq.int(settings$search_from, settings$search_to)
  min(tried[!tried %in% age[round(deaths, 6) >= settings$min_deaths]], settings$search_to)
}

# Intercept and slope of a logistic death rate, by the Poisson likelihood; NULL with no finite maximum.
# With this link glm's scoring converges only linearly, so nlminb is given the observed information.
closure_poisson_logit <- function(x, deaths, person_years) {
  design <- cbind(1, x, deparse.level = 0)
  rate <- function(theta, ...) stats::plogis(drop(design %*% theta), ...)
  objective <- function(theta) sum(person_years * rate(theta) - deaths * rate(theta, log.p = TRUE))
  # d - N m, in a form that does not vanish when m rounds to 1, times the derivative of log m.
  score <- function(theta) {
    rest <- rate(theta, lower.tail = FALSE)
    (deaths * rest + (deaths - person_years) * rate(theta)) * rest
  }
  gradient <- function(theta) -colSums(design * score(theta))
  hessian <- function(theta) {
    crossprod(design, design * rate(theta) * (person_years * rate(theta, lower.tail = FALSE)^2 + score(theta)))
  }
  # The observed rate can reach 2, which has no logit.
  start <- c(stats::qlogis(min(sum(deaths) / sum(person_years), 0.5)), 0)
  theta <- stats::nlminb(start, objective, gradient, hessian, control = list(rel.tol = 1e-14, sing.tol = 0))$par
  # nlminb judges by the objective, which also settles on the way to infinity. At a maximum, a Newton step is tiny.
  step <- tryCatch(drop(chol2inv(chol(hessian(theta))) %*% gradient(theta)), error = function(e) Inf)
  if (isTRUE(max(abs(step)) < 1e-5)) theta - step
}
