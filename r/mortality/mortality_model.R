#' @include lee_carter.R
#' @examples
#' exposure <- array(1e5, c(1, 6, 4))
#' deaths <- round(exposure * c(exp(outer(0:5, c(-0.04, -0.03, -0.02, -0.01)) + rep(-6:-3, each = 6))))
#' mortality_model(
#'   deaths, exposure, offset = 0 * deaths, model = "cbd", package = "own", period_terms = 2, cohorts = 9
#' )$kt[1, , ]
mortality_model <- function(deaths, exposure, offset, model, package, period_terms, cohorts) {
  terms <- mm_models[[match.arg(model, names(mm_models))]]
  fitter <- switch(match.arg(package, c("own", "StMoMo")), own = mm_own, StMoMo = mm_stmomo)
  n <- nrow(deaths)
  years <- ncol(deaths)
  ages <- dim(deaths)[3]
  blank <- function(...) array(NA_real_, c(n, ...))
  result <- list(
    status = numeric(n), ax = blank(ages), bx = blank(period_terms, ages),
    kt = blank(period_terms, years), gc = blank(cohorts), log_m = blank(years, ages),
    parameters = rep(NA_real_, n), deviance = rep(NA_real_, n), residuals = blank(years, ages),
    aic = rep(NA_real_, n), bic = rep(NA_real_, n)
  )
  for (i in seq_len(n)) {
    cells <- mm_cells(matrix(deaths[i, , ], years), exposure[i, , ], offset[i, , ], terms)
    fit <- if (!is.null(cells)) fitter(cells, terms)
    if (is.null(fit)) {
      result$status[i] <- if (is.null(cells)) 1 else 2
      next
    }
    result$ax[i, ] <- fit$ax
    result$bx[i, , ] <- t(fit$bx)
    result$kt[i, , as.integer(levels(cells$year))] <- t(fit$kt)
    if (terms$cohort > 0) result$gc[i, as.integer(levels(cells$cohort))] <- fit$gc
    predictor <- mm_predictor(fit, cells)
    mu <- cells$exposure * exp(predictor)
    squares <- lc_deviance_terms(cells$deaths, mu) # nolint: object_usage_linter.
    at <- cbind(i, cells$t, cells$x)
    result$log_m[at] <- cells$known + predictor
    result$residuals[at] <- sign(cells$deaths - mu) * sqrt(squares)
    result$deviance[i] <- sum(squares)
    result$parameters[i] <- ages * terms$level + (ages - 1) * mm_is_free(terms) +
      (nlevels(cells$year) - terms$level) * length(terms$period) + max(length(fit$gc) - terms$cohort, 0)
    common <- if (model == "li-lee") ages + nlevels(cells$year) - 2 else 0
    criteria <- lc_criteria(cells$deaths, mu, result$parameters[i] + common) # nolint: object_usage_linter.
    for (name in names(criteria)) result[[name]][i] <- criteria[[name]]
  }
  result
}

# `level` says whether there is an a(x); each k then sums to 0. `period` has the b(x) of each k(t). `cohort` is how many
# of g, c g and c^2 g sum to 0, and 0 in a model without g. A free b is divided by its `size`.
mm_models <- list(
  "cbd" = list(level = FALSE, period = c("one", "z"), cohort = 0),
  "apc" = list(level = TRUE, period = "one", cohort = 2),
  "m7" = list(level = FALSE, period = c("one", "z", "z2"), cohort = 3),
  "plat" = list(level = TRUE, period = c("one", "-z"), cohort = 3),
  "renshaw-haberman" = list(level = TRUE, period = "free", cohort = 2, size = sum),
  "lee-carter" = list(level = TRUE, period = "free", cohort = 0, size = sum),
  "li-lee" = list(level = TRUE, period = "free", cohort = 0, size = function(b) sign(sum(b)) * sqrt(sum(b^2)))
)

mm_is_free <- function(terms) identical(terms$period, "free")

mm_loadings <- function(terms, ages) {
  z <- seq_len(ages) - (ages + 1) / 2
  cbind(one = 1, z = z, "-z" = -z, z2 = z^2 - mean(z^2))[, terms$period, drop = FALSE]
}

# The cells that have weight, one a row; or NULL if a margin has no deaths.
mm_cells <- function(deaths, exposure, offset, terms) {
  cells <- data.frame(deaths = c(deaths), exposure = c(exposure), known = c(offset))
  cells$t <- c(row(deaths))
  cells$x <- c(col(deaths))
  clipped <- if (terms$cohort > 0) 3 else 0
  cohorts <- seq_len(sum(dim(deaths)) - 1 - clipped)
  cells$cohort <- factor(cells$t - cells$x + ncol(deaths), cohorts[cohorts > clipped])
  cells$age <- factor(cells$x)
  cells <- cells[is.finite(cells$deaths + cells$exposure) & round(cells$exposure, 6) > 0, ]
  cells$year <- factor(cells$t)
  cells <- cells[!is.na(cells$cohort), ]
  cells$exposure <- cells$exposure * exp(cells$known)
  has_deaths <- function(by) all(round(tapply(cells$deaths, cells[[by]], sum, default = 0), 6) > 0)
  if (nrow(cells) > 0 && all(vapply(c("age", "year", if (clipped > 0) "cohort"), has_deaths, TRUE))) cells
}

# A fit is a list of ax, bx (age by term), kt (year by term) and gc, for the levels of the cells' factors.
mm_predictor <- function(fit, cells) {
  period <- rowSums(fit$bx[cells$age, , drop = FALSE] * fit$kt[cells$year, , drop = FALSE])
  fit$ax[cells$age] + period + if (length(fit$gc) > 0) fit$gc[cells$cohort] else 0
}

# A basis of the vectors of length n that are orthogonal to the first powers of their index.
mm_basis <- function(n, constraints) {
  if (constraints == 0) {
    return(diag(n))
  }
  powers <- outer(seq(-1, 1, length.out = n), seq_len(constraints) - 1, `^`)
  qr.Q(qr(powers), complete = TRUE)[, -seq_len(constraints), drop = FALSE]
}

mm_own <- function(cells, terms) if (mm_is_free(terms)) mm_gnm(cells, terms) else mm_linear(cells, terms, mm_glm)

# Fixed b ----

# Builds the design, and reads the parameters from the coefficients that `estimate` finds for it.
mm_linear <- function(cells, terms, estimate) {
  ages <- nlevels(cells$age)
  bx <- mm_loadings(terms, ages)
  of_k <- mm_basis(nlevels(cells$year), as.integer(terms$level))
  of_g <- if (terms$cohort > 0) mm_basis(nlevels(cells$cohort), terms$cohort)
  blocks <- list(
    a = if (terms$level) diag(ages)[cells$age, ],
    k = do.call(cbind, lapply(seq_len(ncol(bx)), function(j) bx[cells$age, j] * of_k[cells$year, ])),
    g = if (terms$cohort > 0) of_g[cells$cohort, , drop = FALSE]
  )
  blocks <- Filter(Negate(is.null), blocks)
  theta <- estimate(do.call(cbind, blocks), cells)
  if (is.null(theta) || anyNA(theta)) {
    return(NULL)
  }
  block <- rep(names(blocks), vapply(blocks, ncol, 0))
  list(
    ax = if (terms$level) theta[block == "a"] else numeric(ages), bx = bx,
    kt = of_k %*% matrix(theta[block == "k"], ncol(of_k)), gc = if (terms$cohort > 0) c(of_g %*% theta[block == "g"])
  )
}

# glm.fit() stops on the deviance, which settles before the estimates do, so it is restarted until they stay. Its
# epsilon also sets its test of rank, which a smaller one would blunt.
mm_glm <- function(design, cells) {
  start <- NULL
  for (restart in seq_len(10)) {
    model <- lc_guard("glm", "converge|numerically 0", stats::glm.fit( # nolint: object_usage_linter.
      design, cells$deaths,
      start = start, offset = log(cells$exposure), family = stats::quasipoisson(), control = list(epsilon = 1e-4),
      intercept = FALSE
    ))
    theta <- unname(model$coefficients)
    if (is.null(model) || anyNA(theta)) break
    # The steps are Newton's, so the error that is left is about the square of the last one.
    if (!is.null(start) && max(abs(design %*% (theta - start))) < 1e-6) {
      return(theta)
    }
    start <- theta
  }
  NULL
}

# A free b ----

# The SVD of the log rates, with each age weighed by its deaths. A model with g starts from Lee-Carter's fit.
mm_start <- function(cells, terms) {
  if (terms$cohort > 0) {
    return(mm_gnm(cells, utils::modifyList(terms, list(cohort = 0))))
  }
  log_m <- log((cells$deaths + 0.1) / cells$exposure)
  ax <- as.vector(tapply(log_m, cells$age, mean))
  weight <- sqrt(as.vector(tapply(cells$deaths, cells$age, sum)))
  first <- svd(weight * tapply(log_m - ax[cells$age], cells[c("age", "year")], sum, default = 0), nu = 1, nv = 1)
  mm_constrain(list(ax = ax, bx = first$u / weight, kt = first$d[1] * first$v), mm_models[["li-lee"]])
}

mm_constrain <- function(fit, terms) {
  size <- terms$size(fit$bx)
  if (isTRUE(abs(size) > 1e-8 * sum(abs(fit$bx)) && max(abs(fit$bx)) * diff(range(fit$kt)) > 1e-9)) {
    list(
      ax = c(fit$ax) + c(fit$bx) * mean(fit$kt), bx = cbind(c(fit$bx) / size),
      kt = cbind(c(fit$kt - mean(fit$kt)) * size), gc = fit$gc
    )
  }
}

# The tolerance is that of lc_gnm(), which explains it, and lc_last_digits() finishes the fit.
mm_gnm <- function(cells, terms, start = mm_start(cells, terms)) {
  lc_require("gnm") # nolint: object_usage_linter.
  if (is.null(start)) {
    return(NULL)
  }
  formula <- deaths ~ -1 + offset(log(exposure)) + Mult(age, year)
  theta <- c(start$ax, start$bx, start$kt)
  if (terms$cohort > 0) {
    of_g <- mm_basis(nlevels(cells$cohort), terms$cohort)
    cells$g <- of_g[cells$cohort, , drop = FALSE]
    formula <- deaths ~ -1 + offset(log(exposure)) + Mult(age, year) + g
    theta <- c(theta, if (is.null(start$gc)) numeric(ncol(of_g)) else crossprod(of_g, start$gc))
  }
  model <- lc_guard("gnm", "converge|Algorithm failed", lc_with_gnm(gnm::gnm( # nolint: object_usage_linter.
    formula,
    eliminate = age, # nolint: object_usage_linter. It is a column of the data.
    family = stats::quasipoisson(), data = cells, start = theta, tolerance = 1e-6 * sqrt(max(cells$deaths)),
    iterStart = 0, iterMax = 2000, verbose = FALSE, model = FALSE, x = FALSE
  )))
  # Only the scale and the level of k may be left open.
  if (!isTRUE(model$converged) || model$rank < length(theta) - 2) {
    return(NULL)
  }
  linear <- if (terms$cohort > 0) cells$g else matrix(0, nrow(cells), 0)
  fit <- lc_last_digits(model, cells, cells$age, linear) # nolint: object_usage_linter.
  if (is.null(fit)) {
    return(NULL)
  }
  fit$gc <- if (terms$cohort > 0) c(of_g %*% fit$linear)
  mm_constrain(fit, terms)
}

# StMoMo ----

# StMoMo fits the same terms, and its answer is restated under our constraints.
mm_stmomo <- function(cells, terms) {
  lc_require("StMoMo") # nolint: object_usage_linter.
  cohort <- if (terms$cohort > 0) "1"
  if (!mm_is_free(terms)) {
    bx <- mm_loadings(terms, nlevels(cells$age))
    period <- lapply(terms$period, function(name) if (name == "one") "1" else function(x, ages) bx[x, name])
    model <- mm_stmomo_fit(StMoMo::StMoMo("log", terms$level, period, cohort), cells, tolerance = 1e-8)
    if (is.null(model)) {
      return(NULL)
    }
    link <- stats::fitted(model, type = "link")[cbind(cells$x, cells$t)]
    return(mm_linear(cells, terms, function(design, cells) unname(stats::lm.fit(design, link)$coefficients)))
  }
  start <- mm_start(cells, terms)
  if (is.null(start)) {
    return(NULL)
  }
  years <- as.integer(levels(cells$year))
  model <- mm_stmomo_fit(
    if (terms$cohort > 0) StMoMo::rh(approxConst = TRUE) else StMoMo::lc(), cells,
    start.ax = start$ax, start.bx = start$bx, start.kt = rbind(replace(numeric(max(years)), years, start$kt)),
    tolerance = if (terms$cohort > 0) 1e-4 else 1e-10
  )
  if (is.null(model)) {
    return(NULL)
  }
  gc <- if (terms$cohort > 0) unname(model$gc[as.integer(levels(cells$cohort))])
  fit <- mm_constrain(list(ax = unname(model$ax), bx = model$bx, kt = model$kt[years], gc = gc), terms)
  # StMoMo meets the constraint on c g by an approximation, and stops short of the maximum. gnm takes it the rest.
  if (terms$cohort > 0) mm_gnm(cells, terms, fit) else fit
}

mm_stmomo_fit <- function(specification, cells, ...) {
  by_age <- function(values, rest) replace(matrix(rest, max(cells$x), max(cells$t)), cbind(cells$x, cells$t), values)
  model <- lc_guard("StMoMo", "non-integer|converge", lc_with_gnm(StMoMo::fit( # nolint: object_usage_linter.
    specification,
    Dxt = by_age(cells$deaths, 0), Ext = by_age(cells$exposure, 1), wxt = by_age(1, 0), verbose = FALSE, ...
  )))
  if (isTRUE(model$conv)) model
}
