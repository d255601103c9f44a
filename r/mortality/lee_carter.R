#' @examples
#' exposure <- array(1e5, c(1, 6, 4))
#' deaths <- round(exposure * c(exp(outer(0:5, c(-0.04, -0.03, -0.02, -0.01)) + rep(-6:-3, each = 6))))
#' lee_carter(
#'   deaths, exposure, method = "poisson", package = "own", first_age = 0, last_age = 3, refit_k = 0,
#'   min_deaths = 100, age_pattern = "free"
#' )$bx
lee_carter <- function(deaths, exposure, method, package, first_age, last_age, refit_k, min_deaths, age_pattern,
                       link = "log") {
  family <- lc_family(link)
  fit_free <- lc_fitter(method, package, refit_k)
  age_pattern <- match.arg(age_pattern, c("auto", "free", "common"))
  left_out <- !is.finite(deaths) | !is.finite(exposure) | round(exposure, 6) <= 0
  deaths[left_out] <- 0
  exposure[left_out] <- 0
  n <- nrow(deaths)
  years <- ncol(deaths)
  age <- seq_len(dim(deaths)[3]) - 1
  result <- list(status = numeric(n), kt = matrix(NA_real_, n, years), residuals = array(NA_real_, dim(deaths)))
  result[c("ax", "bx")] <- list(matrix(NA_real_, n, length(age)))
  statistics <- c("groups", "common", "deviance", "parameters", "aic", "bic")
  result[statistics] <- list(rep(NA_real_, n))
  fitted <- which(age >= first_age & age <= last_age)
  for (i in seq_len(n)) {
    by_age <- function(surface) t(matrix(surface[i, , fitted], years))
    model <- lc_series(by_age(deaths), by_age(exposure), age[fitted], family, fit_free, min_deaths, age_pattern)
    result$status[i] <- model$status
    if (model$status != 0) next
    result$ax[i, fitted] <- model$ax
    result$bx[i, fitted] <- model$bx
    result$kt[i, ] <- model$kt
    result$residuals[i, , fitted] <- t(model$residuals)
    for (name in statistics) result[[name]][i] <- model[[name]]
  }
  result
}

# From here on, one series' matrices are age by year, as in the literature and the packages. A fit is a list of ax, bx
# and kt, with the kt adding up to 0; or NULL if it did not converge.

# The quasi families have the estimates of the Poisson and the binomial, and accept deaths that are not whole.
lc_family <- function(link) {
  switch(match.arg(link, c("log", "logit")), log = stats::quasipoisson(), logit = stats::quasibinomial())
}

lc_too_many <- function(deaths, exposure, family) family$link == "logit" && any(round(deaths - exposure, 6) > 0)

# Rounding error must not take a probability past 1.
lc_rate <- function(deaths, exposure, family) pmin(deaths / exposure, if (family$link == "logit") 1 else Inf)

# The function that fits pooled deaths and exposures with a bx for each group.
lc_fitter <- function(method, package, refit_k) {
  package <- match.arg(package, c("own", "StMoMo", "demography"))
  if (package != "own") lc_require(package)
  method <- match.arg(method, c("poisson", "svd"))
  fit <- switch(paste(package, method),
    "own poisson" = lc_gnm,
    "own svd" = lc_svd,
    "StMoMo poisson" = lc_stmomo,
    "demography svd" = lc_demography,
    stop('StMoMo fits only the method "poisson", and demography only "svd".', call. = FALSE)
  )
  if (method == "svd" && refit_k != 0) function(...) lc_refit_k(fit(...), ...) else fit
}

lc_require <- function(package) {
  install <- paste0(
    "Install it in the R of ", R.home(), ' with install.packages("', package, '"). If that R has it already, set the ',
    'environment variable R_LIBS to what dirname(find.package("', package, '")) gives there: pyrlt reads no .Renviron.'
  )
  if (!nzchar(system.file(package = package))) {
    stop("the R package ", package, " is not installed. ", install, call. = FALSE)
  }
  tryCatch(suppressMessages(loadNamespace(package)), error = function(e) {
    stop("the R package ", package, " does not load (", conditionMessage(e), "). ", install, call. = FALSE)
  })
}

lc_series <- function(deaths, exposure, age, family, fit_free, min_deaths, age_pattern) {
  group <- lc_pool(rowSums(deaths), age, min_deaths)
  pooled <- function(x) unname(rowsum(x[group > 0, , drop = FALSE], group[group > 0]))
  if (length(unique(group[age > 0])) < 2 || ncol(deaths) < 2 || any(round(colSums(pooled(deaths)), 6) <= 0)) {
    return(list(status = 1))
  }
  # Roughly the standard error that chance alone gives the yearly trend in log m.
  if (round(sqrt(2 / mean(colSums(deaths))) / (ncol(deaths) - 1), 9) > 0.02) {
    return(list(status = 3))
  }
  if (lc_too_many(deaths, exposure, family)) {
    return(list(status = 4))
  }
  several <- group %in% group[duplicated(group)]
  if (age_pattern == "auto" && mean(several) < 0.25) age_pattern <- "free"
  common <- if (age_pattern != "free") lc_common(pooled(deaths), pooled(exposure), family)
  is_common <- age_pattern == "common" || lc_common_holds(common, pooled(deaths), pooled(exposure), family)
  fit <- if (is_common) common else fit_free(pooled(deaths), pooled(exposure), family)
  if (!is.null(fit)) fit <- lc_constrain(lc_single_ages(fit, deaths, exposure, age, group, several, family))
  if (is.null(fit)) {
    return(list(status = 2))
  }
  mu <- lc_expected(fit, exposure, family)
  used <- exposure > 0
  terms <- replace(NA * mu, used, lc_deviance_terms(deaths[used], mu[used], exposure[used], family))
  parameters <- max(group) + (max(group) - 1) * (1 - is_common) + ncol(deaths) - 1
  c(fit, lc_criteria(deaths[used], mu[used], exposure[used], family, parameters), list(
    status = 0, groups = max(group), common = as.double(is_common), deviance = sum(terms, na.rm = TRUE),
    residuals = sign(deaths - mu) * sqrt(terms), parameters = parameters
  ))
}

# The gamma density is Poisson's probability for a count that need not be whole. The binomial coefficient takes whole
# counts, as in StMoMo.
lc_criteria <- function(deaths, mu, exposure, family, parameters) {
  log_likelihood <- if (family$link == "logit") {
    whole <- function(count) round(round(count, 6))
    q <- mu / exposure
    lchoose(whole(exposure), whole(deaths)) + deaths * log(q) + (exposure - deaths) * log1p(-q)
  } else {
    stats::dgamma(mu, shape = deaths + 1, log = TRUE)
  }
  misfit <- -2 * sum(log_likelihood)
  list(aic = misfit + 2 * parameters, bic = misfit + log(length(deaths)) * parameters)
}

lc_expected <- function(fit, exposure, family) {
  replace(exposure * family$linkinv(fit$ax + outer(fit$bx, fit$kt)), exposure == 0, 0)
}

# Of the deaths. It is also the slope of their mean on the predictor.
lc_variance <- function(mu, exposure, family) replace(exposure * family$variance(mu / exposure), exposure == 0, 0)

lc_deviance_terms <- function(deaths, mu, exposure, family) {
  pmax(family$dev.resids(lc_rate(deaths, exposure, family), mu / exposure, exposure), 0)
}

# The log rate or the log odds. Half a death stands in for none, and so does half a survivor.
lc_crude <- function(deaths, exposure, family) {
  some <- function(count) replace(count, round(count, 6) <= 0, 0.5)
  replace(log(some(deaths) / if (family$link == "logit") some(exposure - deaths) else exposure), exposure == 0, NA)
}

lc_centre <- function(fit) list(ax = fit$ax + fit$bx * mean(fit$kt), bx = fit$bx, kt = fit$kt - mean(fit$kt))

# NULL if the bx cancel, because no scale then makes them add up to 1.
lc_constrain <- function(fit) {
  total <- sum(fit$bx)
  if (isTRUE(abs(total) > 1e-8 * sum(abs(fit$bx)))) {
    lc_centre(list(ax = fit$ax, bx = fit$bx / total, kt = fit$kt * total))
  }
}

# NULL unless the fit is finite and mortality moves: with a flat kt, the bx are rounding error.
lc_identified <- function(fit) {
  if (all(is.finite(unlist(fit))) && max(abs(fit$bx)) * diff(range(fit$kt)) > 1e-9) lc_centre(fit)
}

# Groups of ages ----

# The group of each age, from 1; 0 for an age 0 that stays out.
lc_pool <- function(deaths, age, min_deaths) {
  enough <- function(count) round(count, 6) >= min_deaths && round(count, 6) > 0
  group <- numeric(length(age))
  closed <- as.double(any(age == 0) && enough(deaths[1]))
  group[age == 0] <- closed
  count <- 0
  for (x in which(age > 0)) {
    group[x] <- closed + 1
    count <- count + deaths[x]
    if (enough(count)) {
      closed <- closed + 1
      count <- 0
    }
  }
  pmin(group, closed)
}

lc_single_ages <- function(fit, deaths, exposure, age, group, several, family) {
  older <- age > 0
  weight <- rowSums(exposure)[older]
  position <- c(rowsum(weight * age[older], group[older]) / rowsum(weight, group[older]))
  knots <- unique(group[older])
  # Outside the positions, all.inside continues the nearest line.
  left <- findInterval(age, position, all.inside = TRUE)
  slope <- diff(fit$ax[knots]) / diff(position)
  single <- list(
    ax = fit$ax[knots][left] + slope[left] * (age - position[left]),
    bx = stats::approx(position, fit$bx[knots], age, rule = 2)$y,
    kt = fit$kt
  )
  alone <- group > 0 & !several
  single$ax[alone] <- fit$ax[group[alone]]
  single$bx[alone] <- fit$bx[group[alone]]

  group_total <- function(x) stats::ave(rowSums(x), group, FUN = sum)
  at_risk <- group_total(exposure)
  fitted <- family$linkfun(group_total(lc_expected(single, exposure, family)) / at_risk)
  constant <- lc_crude(pmax(group_total(deaths), 0.5), at_risk, family) - fitted
  single$ax[!alone] <- single$ax[!alone] + constant[!alone]
  # An age 0 with no exposure has no level.
  single$ax[!is.finite(single$ax)] <- NA_real_
  single
}

# One pattern for all ages ----

# a(g) + k(t) is a generalised linear model. glm() stops on the deviance, which settles before the estimates do, and
# even with no finite maximum. So it is restarted until they stay, and its own warning about convergence adds nothing.
lc_common <- function(deaths, exposure, family) {
  cells <- lc_cells(deaths, exposure, family)
  groups <- seq_len(nrow(deaths))
  start <- c(lc_crude(rowSums(deaths), rowSums(exposure), family), numeric(ncol(deaths) - 1))
  for (restart in seq_len(5)) {
    model <- lc_guard("glm", "converge", stats::glm(
      rate ~ -1 + group + year,
      weights = exposure, family = family, data = cells, start = start, contrasts = list(year = "contr.treatment")
    ))
    theta <- unname(stats::coef(model))
    if (is.null(model) || anyNA(theta)) break
    if (max(abs(theta - start)) < 1e-9) {
      return(lc_centre(list(ax = theta[groups], bx = rep(1, nrow(deaths)), kt = c(0, theta[-groups]))))
    }
    start <- theta
  }
  NULL
}

# The score test of a bx for each group.
lc_common_holds <- function(fit, deaths, exposure, family) {
  if (is.null(fit)) {
    return(FALSE)
  }
  mu <- lc_expected(fit, exposure, family)
  variance <- lc_variance(mu, exposure, family)
  z <- outer(-drop(variance %*% fit$kt) / rowSums(variance), fit$kt, `+`)
  information <- rowSums(variance * z^2)
  spread <- information > 1e-18 * rowSums(variance)
  sum((rowSums((deaths - mu) * z)^2 / information)[spread]) <= 4 * (nrow(deaths) - 1)
}

# SVD ----

lc_log_rates <- function(deaths, exposure, family) {
  log_m <- lc_crude(deaths, exposure, family)
  ifelse(is.na(log_m), rowMeans(log_m, na.rm = TRUE), log_m)
}

lc_svd <- function(deaths, exposure, family) {
  log_m <- lc_log_rates(deaths, exposure, family)
  ax <- rowMeans(log_m)
  first <- svd(log_m - ax, nu = 1, nv = 1)
  lc_identified(list(ax = ax, bx = first$u[, 1], kt = first$d[1] * first$v[, 1]))
}

# Solves each kt so that the year's fitted deaths equal the observed. With bx of both signs a year has two solutions or
# none, so uniroot() has no interval to search: the one meant is that which Newton's method reaches from the SVD's kt.
# The kt are centred again only on single ages.
lc_refit_k <- function(fit, deaths, exposure, family) {
  if (is.null(fit)) {
    return(NULL)
  }
  for (iteration in seq_len(200)) {
    mu <- lc_expected(fit, exposure, family)
    step <- colSums(deaths - mu) / colSums(lc_variance(mu, exposure, family) * fit$bx)
    if (!all(is.finite(step))) break
    fit$kt <- fit$kt + step
    if (max(abs(step)) * max(abs(fit$bx)) < 1e-11) {
      return(fit)
    }
  }
  NULL
}

# Maximum likelihood ----

# The maximum of the likelihood, by gnm from the SVD's answer. Starting every parameter keeps gnm from drawing random
# ones. gnm measures a score against its standard deviation, so the tolerance grows with the root of the deaths: the
# log rates then have the same precision in any population.
lc_gnm <- function(deaths, exposure, family) {
  lc_require("gnm")
  start <- lc_svd(deaths, exposure, family)
  if (is.null(start)) {
    return(NULL)
  }
  cells <- lc_cells(deaths, exposure, family)
  model <- lc_guard("gnm", "converge|Algorithm failed", lc_with_gnm(gnm::gnm(
    rate ~ -1 + Mult(group, year),
    eliminate = group, # nolint: object_usage_linter. It is a column of the data.
    weights = exposure, family = family, data = cells, start = c(start$ax, start$bx, start$kt),
    tolerance = 1e-6 * sqrt(max(deaths)), iterMax = 5000, verbose = FALSE, model = FALSE, x = FALSE
  )))
  if (!isTRUE(model$converged)) {
    return(NULL)
  }
  fit <- lc_last_digits(model, cells, cells$group, family)
  if (!is.null(fit)) lc_identified(fit[c("ax", "bx", "kt")])
}

# gnm's steps leave out the curvature of b(x) k(t), so they are short where that term is weak, and gnm stalls once their
# gain is lost in the rounding of the deviance. Newton's steps need no deviance, and take its answer the rest of the
# way. `linear` has the columns of any further terms. Gives NULL unless the steps settle at a maximum.
lc_last_digits <- function(model, cells, age, family, linear = matrix(0, nrow(cells), 0)) {
  theta <- unname(c(attr(stats::coef(model), "eliminated"), stats::coef(model)))
  of_age <- diag(nlevels(age))[age, , drop = FALSE]
  of_year <- diag(nlevels(cells$year))[cells$year, , drop = FALSE]
  terms <- c("ax", "bx", "kt", "linear")
  term <- factor(rep(terms, c(ncol(of_age), ncol(of_age), ncol(of_year), ncol(linear))), terms)
  for (iteration in seq_len(20)) {
    fit <- split(theta, term)
    predictor <- cells$known + fit$ax[age] + fit$bx[age] * fit$kt[cells$year] + c(linear %*% fit$linear)
    mu <- cells$exposure * family$linkinv(predictor)
    design <- cbind(of_age, of_age * fit$kt[cells$year], of_year * fit$bx[age], linear)
    information <- crossprod(design * sqrt(lc_variance(mu, cells$exposure, family)))
    # chol() reads only the upper triangle.
    curvature <- tapply(cells$deaths - mu, list(age, cells$year), sum, default = 0)
    information[term == "bx", term == "kt"] <- information[term == "bx", term == "kt"] - curvature
    # Holding the highest and the lowest k fixes their level and their scale.
    free <- -which(term == "kt")[c(which.min(fit$kt), which.max(fit$kt))]
    root <- tryCatch(chol(information[free, free]), error = function(e) NULL)
    if (is.null(root)) break
    step <- backsolve(root, backsolve(root, crossprod(design, cells$deaths - mu)[free], transpose = TRUE))
    theta[free] <- theta[free] + step
    if (isTRUE(max(abs(design[, free] %*% step)) < 1e-9)) {
      return(split(theta, term))
    }
  }
  NULL
}

# The cells that have exposure, one a row. Their rates are fitted, with the exposures as weights. `known` is an offset.
lc_cells <- function(deaths, exposure, family) {
  cells <- data.frame(deaths = c(deaths), exposure = c(exposure), known = 0)
  cells$rate <- lc_rate(cells$deaths, cells$exposure, family)
  cells$group <- factor(row(deaths))
  cells$year <- factor(col(deaths))
  cells[cells$exposure > 0, ]
}

# Older versions of gnm look for Mult() on the search path.
lc_with_gnm <- function(work) {
  if (!"package:gnm" %in% search()) {
    attachNamespace("gnm")
    on.exit(detach("package:gnm"))
  }
  work
}

# Other packages ----

lc_stmomo <- function(deaths, exposure, family) {
  start <- lc_svd(deaths, exposure, family)
  if (is.null(start)) {
    return(NULL)
  }
  # Without starting values, StMoMo draws random ones.
  expected <- "non-positive exposures|missing values which|non-integer|converge"
  model <- lc_guard("StMoMo", expected, lc_with_gnm(StMoMo::fit(
    StMoMo::lc(family$link),
    Dxt = deaths, Ext = exposure, start.ax = start$ax, start.bx = cbind(start$bx), start.kt = rbind(start$kt),
    verbose = FALSE, tolerance = 1e-10
  )))
  if (isTRUE(model$conv)) lc_identified(lapply(model[c("ax", "bx", "kt")], as.vector))
}

# lca() cannot take a cell without deaths, so it gets the rates that lc_svd() decomposes.
lc_demography <- function(deaths, exposure, family) {
  groups <- seq_len(nrow(deaths))
  data <- demography::demogdata(
    exp(lc_log_rates(deaths, exposure, family)), exposure,
    ages = groups, years = seq_len(ncol(deaths)), type = "mortality", label = "pooled", name = "total"
  )
  expected <- "essentially perfect fit"
  model <- lc_guard("demography", expected, demography::lca(data, max.age = max(groups), adjust = "none"))
  if (!is.null(model)) lc_identified(lapply(model[c("ax", "bx", "kt")], as.vector))
}

# Muffles the expected warnings. An error becomes a warning and NULL, so that it refuses only its own series.
lc_guard <- function(package, expected, work) {
  tryCatch(
    withCallingHandlers(work, warning = function(w) {
      if (grepl(expected, gsub("\\s+", " ", conditionMessage(w)))) invokeRestart("muffleWarning")
    }),
    error = function(e) {
      warning(package, " could not fit a series: ", conditionMessage(e), call. = FALSE)
      NULL
    }
  )
}
