#' @include lee_carter.R
#' @examples
#' exposure <- array(1e5, c(1, 6, 4))
#' deaths <- round(exposure * c(exp(outer(-0.02 * 0:5, -4 + 0.1 * 0:3, "+"))))
#' mortality_model(deaths, exposure, 0 * deaths, model = "cbd", package = "own", period_terms = 2, cohorts = 9)$kt
mortality_model <- function(deaths, exposure, offset, model, package, period_terms, cohorts, link = "log") {
  family <- lc_family(link) # nolint: object_usage_linter. See @include.
  package <- match.arg(package, c("own", "StMoMo"))
  if (package != "own") lc_require(package) # nolint: object_usage_linter. See @include.
  n <- nrow(deaths)
  years <- ncol(deaths)
  ages <- dim(deaths)[3]
  blank <- function(...) array(NA_real_, c(n, ...))
  result <- list(
    status = numeric(n), ax = blank(ages), bx = blank(period_terms, ages), kt = blank(period_terms, years),
    gc = blank(cohorts), log_m = blank(years, ages), residuals = blank(years, ages)
  )
  statistics <- c("parameters", "deviance", "aic", "bic")
  result[statistics] <- list(rep(NA_real_, n))
  for (i in seq_len(n)) {
    year_by_age <- function(surface) matrix(surface[i, , ], years)
    fit <- stochastic_series(year_by_age(deaths), year_by_age(exposure), year_by_age(offset), model, family, package)
    result$status[i] <- fit$status
    if (fit$status != 0) next
    for (name in statistics) result[[name]][i] <- fit[[name]]
    for (name in c("ax", "gc")) result[[name]][i, ] <- fit[[name]]
    for (name in c("bx", "kt", "log_m", "residuals")) result[[name]][i, , ] <- fit[[name]]
  }
  result
}

# Whether a model has a(x), its b(x) unless that is fitted, and the degree of the polynomial that g must be free of.
stochastic_terms <- function(model, ages) {
  z <- seq_len(ages) - (ages + 1) / 2
  switch(model,
    cbd = list(has_ax = FALSE, bx = rbind(1, z)),
    apc = list(has_ax = TRUE, bx = matrix(1, 1, ages), cohort_degree = 1),
    m7 = list(has_ax = FALSE, bx = rbind(1, z, z^2 - mean(z^2)), cohort_degree = 2),
    plat = list(has_ax = TRUE, bx = rbind(1, -z), cohort_degree = 2),
    "renshaw-haberman" = list(has_ax = TRUE, cohort_degree = 1),
    "renshaw-haberman-flat" = list(has_ax = TRUE, cohort_degree = 2),
    "lee-carter" = ,
    "li-lee" = list(has_ax = TRUE),
    stop("there is no mortality model ", model, ".", call. = FALSE)
  )
}

# nolint start: object_usage_linter. See @include.
stochastic_series <- function(deaths, exposure, offset, model, family, package) {
  terms <- stochastic_terms(model, ncol(deaths))
  has_gc <- !is.null(terms$cohort_degree)
  birth <- row(deaths) - col(deaths) + ncol(deaths)
  exposed <- !is.na(deaths + exposure) & round(exposure, 6) > 0
  years <- which(rowSums(exposed) > 0)
  cohorts <- if (has_gc) utils::head(seq_len(max(birth))[-(1:3)], -3) else seq_len(max(birth))
  weighted <- exposed & birth %in% cohorts
  cells <- data.frame(
    deaths = deaths[weighted], exposure = exposure[weighted], known = offset[weighted],
    age = factor(col(deaths)[weighted], seq_len(ncol(deaths))), year = factor(row(deaths)[weighted], years),
    cohort = factor(birth[weighted], cohorts)
  )
  cells$rate <- lc_rate(cells$deaths, cells$exposure, family)
  lacks_deaths <- function(by) any(round(tapply(cells$deaths, by, sum, default = 0), 6) <= 0)
  if (lacks_deaths(cells$age) || lacks_deaths(cells$year) || (has_gc && lacks_deaths(cells$cohort))) {
    return(list(status = 1))
  }
  if (lc_too_many(cells$deaths, cells$exposure, family)) {
    return(list(status = 3))
  }

  basis <- cohort_basis(length(cohorts), terms$cohort_degree)
  fit <- if (is.null(terms$bx)) {
    fit_free_bx(cells, basis, family, package)
  } else {
    fit_fixed_bx(cells, terms, basis, family, package)
  }
  if (!is.null(fit) && is.null(terms$bx)) fit <- scale_free_bx(fit, unit_length = model == "li-lee")
  if (is.null(fit)) {
    return(list(status = 2))
  }
  kt <- matrix(NA_real_, nrow(fit$bx), nrow(deaths))
  kt[, years] <- fit$kt
  gc <- replace(rep(NA_real_, max(birth)), cohorts, if (has_gc) basis %*% fit$cohort else NA_real_)
  log_m <- offset + fit$ax[col(deaths)] + crossprod(kt, fit$bx) + if (has_gc) gc[c(birth)] else 0
  log_m[!weighted] <- NA_real_
  mu <- cells$exposure * family$linkinv(log_m[weighted])
  deviances <- lc_deviance_terms(cells$deaths, mu, cells$exposure, family)
  # Li-Lee's B and K came in the offset, and the criteria count them too.
  common <- if (model == "li-lee") ncol(deaths) + length(years) - 2 else 0
  c(lc_criteria(cells$deaths, mu, cells$exposure, family, fit$parameters + common), list(
    status = 0, ax = fit$ax, bx = fit$bx, kt = kt, gc = gc, log_m = log_m, parameters = fit$parameters,
    deviance = sum(deviances), residuals = replace(log_m, weighted, sign(cells$deaths - mu) * sqrt(deviances))
  ))
}

# Columns that span the effects with no polynomial of this degree in them, so that a fit meets the constraints as it is.
# With no degree there are none.
cohort_basis <- function(size, degree) {
  if (is.null(degree)) {
    return(matrix(0, size, 0))
  }
  polynomial <- outer(seq_len(size) - (size + 1) / 2, 0:degree, "^")
  qr.Q(qr(polynomial), complete = TRUE)[, -(0:degree + 1), drop = FALSE]
}

# With every b(x) fixed, the model is a generalised linear one ----

fit_fixed_bx <- function(cells, terms, basis, family, package) {
  ages <- nlevels(cells$age)
  years <- nlevels(cells$year)
  # Beside an a(x), each k sums to 0.
  of_year <- if (terms$has_ax) stats::contr.sum(years) else diag(years)
  columns <- list(
    ax = diag(ages)[cells$age, rep(terms$has_ax, ages), drop = FALSE],
    kt = do.call(cbind, lapply(asplit(terms$bx, 1), function(b) c(b)[cells$age] * of_year[cells$year, , drop = FALSE])),
    cohort = basis[cells$cohort, , drop = FALSE]
  )
  design <- do.call(cbind, columns)
  theta <- switch(package,
    own = linear_maximum(design, cells, family),
    StMoMo = stmomo_fixed_bx(design, cells, terms, family)
  )
  if (is.null(theta) || anyNA(theta)) {
    return(NULL)
  }
  parts <- split(theta, rep(factor(names(columns)), vapply(columns, ncol, 0)))
  list(
    ax = if (terms$has_ax) parts$ax else numeric(ages), bx = terms$bx,
    kt = t(of_year %*% matrix(parts$kt, ncol(of_year))), cohort = parts$cohort, parameters = length(theta)
  )
}

# glm.fit() stops on the deviance, which also settles on the way to infinity. At a maximum, a further step is tiny.
linear_maximum <- function(design, cells, family) {
  coefficients <- function(...) {
    lc_guard("glm", "converge", stats::glm.fit(
      design, cells$rate, weights = cells$exposure, offset = cells$known, family = family, ...
    ))$coefficients
  }
  first <- coefficients(etastart = lc_crude(cells$deaths + 0.1, cells$exposure, family))
  if (is.null(first) || anyNA(first)) {
    return(NULL)
  }
  last <- coefficients(start = first)
  if (length(last) > 0 && isTRUE(max(abs(design %*% (last - first))) < 1e-3)) last
}

# With a fitted b(x), it is Lee-Carter, or Renshaw-Haberman if there are cohorts ----

fit_free_bx <- function(cells, basis, family, package) {
  lc_require("gnm")
  linear <- basis[cells$cohort, , drop = FALSE]
  fit <- weighted_svd_start(cells, family)
  if (!is.null(fit)) {
    fit <- switch(package,
      own = bilinear_maximum(cells, fit, linear[, 0], family),
      StMoMo = stmomo_free_bx(cells, basis, fit, family)
    )
  }
  if (is.null(fit) || ncol(linear) == 0) {
    return(fit)
  }
  # Renshaw-Haberman goes on from Lee-Carter, or from StMoMo's answer, which stops short of the maximum.
  if (package == "own") fit$linear <- numeric(ncol(linear))
  bilinear_maximum(cells, fit, linear, family)
}

weighted_svd_start <- function(cells, family) {
  crude <- tapply(lc_crude(cells$deaths, cells$exposure, family) - cells$known, cells[c("age", "year")], sum)
  ax <- rowMeans(crude, na.rm = TRUE)
  weight <- sqrt(c(rowsum(cells$deaths, cells$age)))
  first <- svd(weight * replace(crude - ax, is.na(crude), 0), nu = 1, nv = 1)
  lc_identified(list(ax = ax, bx = first$u[, 1] / weight, kt = first$d[1] * first$v[, 1]))
}

# Starting every parameter keeps gnm from drawing random ones. Its tolerance is as in lc_gnm().
bilinear_maximum <- function(cells, start, linear, family) {
  formula <- rate ~ -1 + offset(known) + Mult(age, year)
  if (ncol(linear) > 0) formula <- stats::update(formula, ~ . + linear)
  model <- lc_guard("gnm", "converge|Algorithm failed", lc_with_gnm(gnm::gnm(
    formula,
    eliminate = age, weights = exposure, family = family, data = cells,
    start = unname(c(start$ax, start$bx, start$kt, start$linear)),
    tolerance = 1e-6 * sqrt(max(cells$deaths)), iterMax = 500, verbose = FALSE, model = FALSE, x = FALSE
  )))
  if (!is.null(model)) lc_last_digits(model, cells, cells$age, family, linear)
}

scale_free_bx <- function(fit, unit_length) {
  scaled <- lc_identified(fit[c("ax", "bx", "kt")])
  if (!is.null(scaled) && !unit_length) scaled <- lc_constrain(scaled)
  if (is.null(scaled)) {
    return(NULL)
  }
  size <- if (unit_length) sqrt(sum(scaled$bx^2)) * (if (sum(scaled$bx) < 0) -1 else 1) else 1
  list(
    ax = scaled$ax, bx = rbind(scaled$bx / size), kt = scaled$kt * size, cohort = fit$linear,
    parameters = length(unlist(scaled)) + length(fit$linear) - 2
  )
}

# StMoMo ----

# Its fitted log rates lie in the span of the design, so regressing them on it only restates the constraints.
stmomo_fixed_bx <- function(design, cells, terms, family) {
  model <- StMoMo::StMoMo(
    link = family$link,
    staticAgeFun = terms$has_ax, periodAgeFun = lapply(asplit(terms$bx, 1), function(b) function(x, ages) b[[x]]),
    cohortAgeFun = if (!is.null(terms$cohort_degree)) "1"
  )
  fit <- stmomo_fit(model, cells)
  if (!is.null(fit)) qr.coef(qr(design), stats::fitted(fit, type = "link")[stmomo_positions(cells)] - cells$known)
}

stmomo_free_bx <- function(cells, basis, start, family) {
  years <- as.integer(levels(cells$year))
  has_gc <- ncol(basis) > 0
  # Without starting values, StMoMo draws random ones.
  fit <- stmomo_fit(
    if (has_gc) StMoMo::rh(family$link, approxConst = TRUE) else StMoMo::lc(family$link), cells,
    start.ax = start$ax, start.bx = cbind(start$bx), start.kt = rbind(replace(numeric(max(years)), years, start$kt)),
    tolerance = if (has_gc) 1e-4 else 1e-10
  )
  if (is.null(fit)) {
    return(NULL)
  }
  linear <- if (has_gc) c(crossprod(basis, fit$gc[!is.na(fit$gc)]))
  list(ax = c(fit$ax), bx = c(fit$bx), kt = fit$kt[1, years], linear = linear)
}

# StMoMo takes whole matrices of age by year, and gives no weight to a cell without exposure.
stmomo_fit <- function(model, cells, ...) {
  at <- stmomo_positions(cells)
  surface <- function(counts) replace(array(0, apply(at, 2, max)), at, counts)
  fit <- lc_guard("StMoMo", "non-positive exposures|missing values which|non-integer|converge", lc_with_gnm(
    StMoMo::fit(
      model,
      Dxt = surface(cells$deaths), Ext = surface(cells$exposure), oxt = surface(cells$known), verbose = FALSE, ...
    )
  ))
  if (isTRUE(fit$conv)) fit
}
# nolint end

stmomo_positions <- function(cells) cbind(as.integer(cells$age), as.integer(as.character(cells$year)))
