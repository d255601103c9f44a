#' @examples
#' fit_schmertmann(rates = rbind(1.5 * dnorm(14:50 + 0.5, 30, 5.5)), first_age = 14)$parameters
fit_schmertmann <- function(rates, first_age) {
  # The search is over par = (alpha, rise, fall, R), with rise = P - alpha and fall = H - P, so that its limits are
  # the plain bounds that nlminb() takes.
  n <- nrow(rates)
  age <- first_age + seq_len(ncol(rates)) - 1
  result <- list(
    status = as.numeric(rowSums(rates > 0, na.rm = TRUE) < 5 | !is.finite(rowSums(rates))),
    parameters = matrix(NA_real_, n, 4), relative = array(NA_real_, dim(rates)), rmse = rep(NA_real_, n)
  )
  for (i in which(result$status == 0)) {
    # W has a kink at a rise of 20, and there may be a minimum on each side of it.
    fits <- list(schmertmann_fit(rates[i, ], age, c(1, 20), 15), schmertmann_fit(rates[i, ], age, c(20, 45), 22))
    best <- fits[[which.min(vapply(fits, `[[`, 0, "value"))]]
    result$parameters[i, ] <- c(cumsum(best$par[1:3]), best$par[4])
    result$relative[i, ] <- best$par[4] * schmertmann_shape(best$par, age) / max(rates[i, ])
    result$rmse[i] <- sqrt(mean(best$residuals^2))
  }
  result
}

# The curve ----

# The mean of phi over each year of age.
schmertmann_shape <- function(par, age) {
  spline <- schmertmann_spline(par, steep = par[2] < 20, piece = schmertmann_piece(par))
  past <- schmertmann_past_knots(schmertmann_points(age), spline[6:11])
  pmax(.colMeans(past^2 %*% spline[1:5], 4, length(age)), 0)
}

schmertmann_points <- function(age) rep(age, each = 4) + c(1, 3, 5, 7) / 8

# How far each point is past each of the five knots; 0 from beta on, where phi is 0.
schmertmann_past_knots <- function(x, knots) {
  past <- x - rep(knots[1:5], each = length(x))
  matrix(past * (past > 0 & x < knots[6]), ncol = 5)
}

# beta is H + 3 fall in piece 1, 50 in piece 2, and H + fall / 3 in piece 3. They meet where a row times par is 50.
schmertmann_kinks <- function() rbind(c(1, 1, 4, 0), c(1, 1, 4 / 3, 0))

schmertmann_piece <- function(par) 1 + sum(schmertmann_kinks() %*% par > 50)

# The five theta, the five knots, and beta. The caller picks the formulas for W and beta, so the result is smooth in
# par, which may be complex.
schmertmann_spline <- function(par, steep, piece) {
  rise <- par[2]
  fall <- par[3]
  peak <- par[1] + rise
  half <- peak + fall
  w <- if (steep) 0.25 + 0.025 * rise else 0.75
  rest <- switch(piece, 3 * fall, 50 - half, fall / 3)
  knots <- c(par[1], par[1] + w * rise, peak, half - fall / 2, half + rest / 2, half + rest)
  # phi' is a broken line, and the five conditions fix its corners: its area is 1 up to P, then -1/2 on each side of H.
  at_half <- -2 / 3 * (rest / fall + fall / rest) / (fall + rest)
  slopes <- c(0, 2 / rise, 0, -1 / fall - at_half / 2, -1 / rest - at_half / 2, 0)
  bends <- (slopes[-1] - slopes[-6]) / (knots[-1] - knots[-6])
  c((bends - c(0, bends[-5])) / 2, knots)
}

# The fit ----

# Returns a function that gives, at par, half the sum of squares with its gradient and Gauss-Newton matrix.
schmertmann_loss <- function(rates, age, steep) {
  x <- schmertmann_points(age)
  # A complex step gives derivatives to full precision, where a difference would lose half the digits.
  nudge <- diag(4) * 1e-20i
  function(par, piece = schmertmann_piece(par)) {
    splines <- vapply(1:3, function(j) schmertmann_spline(par + nudge[, j], steep, piece), complex(11))
    theta <- Re(splines[1:5, 1])
    past <- schmertmann_past_knots(x, Re(splines[6:11, 1]))
    moves <- Im(splines) * 1e20
    curves <- past^2 %*% cbind(par[4] * moves[1:5, ], theta) - past %*% cbind(2 * par[4] * theta * moves[6:10, ], 0)
    jacobian <- matrix(.colMeans(curves, 4, 4 * length(age)), ncol = 4)
    residuals <- par[4] * jacobian[, 4] - rates
    list(
      par = par, residuals = residuals, value = sum(residuals^2) / 2, gradient = drop(residuals %*% jacobian),
      information = crossprod(jacobian)
    )
  }
}

schmertmann_fit <- function(rates, age, rise_limits, rise) {
  loss <- schmertmann_loss(rates, age, steep = rise < 20)
  lower <- c(0, rise_limits[1], 1, 0)
  upper <- c(20, rise_limits[2], 20, Inf)
  start <- c(min(max(stats::weighted.mean(age + 0.5, rates) - rise, 1), 19), rise, 6, max(rates))
  # nlminb asks for the value, the gradient and the Hessian of one point in three calls.
  last <- NULL
  part <- function(name) {
    function(par) {
      if (!identical(par, last$par)) last <<- loss(par + 0)
      last[[name]]
    }
  }
  # On a kink nlminb only creeps, so it gets few evaluations, and its convergence code means nothing.
  found <- stats::nlminb(
    start, part("value"), part("gradient"), part("information"),
    scale = c(1, 1, 1, 100), lower = lower, upper = upper,
    control = list(rel.tol = 1e-14, x.tol = 1e-12, sing.tol = 1e-20, eval.max = 25)
  )
  fit <- schmertmann_finish(loss, found$par, lower, upper)
  # Rounding may leave a parameter a hair outside its bound.
  loss(pmin(pmax(fit, lower), upper))
}

# nlminb judges by the sum of squares, which leaves the parameters good to about 1e-6. Newton's method goes on by the
# gradient, within one piece at a time, where the loss is smooth.
schmertmann_finish <- function(loss, par, lower, upper) {
  kinks <- schmertmann_kinks()
  fit_piece <- function(piece, par) {
    side <- ifelse(piece > 1:2, -1, 1)
    walls <- list(normal = rbind(-diag(4), diag(4), side * kinks), limit = c(-lower, upper, side * 50))
    schmertmann_newton(function(par) loss(par, piece), par, walls)
  }
  piece <- schmertmann_piece(par)
  best <- fit_piece(piece, par)
  # A kink may have a minimum close by on each side. Which one a search reaches is chance, so both are tried.
  for (kink in intersect(piece - 0:1, 1:2)) {
    gap <- 50 - sum(kinks[kink, ] * best$par)
    on_kink <- best$par + c(0, 0, gap / kinks[kink, 3], 0)
    if (abs(gap) < 1 && all(on_kink > lower - 1e-9 & on_kink < upper + 1e-9)) {
      other <- fit_piece(setdiff(kink + 0:1, piece), on_kink)
      if (other$value < best$value) best <- other
    }
  }
  best$par
}

# An active-set Newton method for the minimum where normal %*% par <= limit.
schmertmann_newton <- function(loss, par, walls) {
  here <- loss(par)
  held <- integer()
  for (iteration in seq_len(100)) {
    normals <- walls$normal[held, , drop = FALSE]
    step <- schmertmann_step(loss, here, normals)
    towards <- drop(walls$normal %*% step)
    reach <- ifelse(towards > 1e-13, pmax(walls$limit - walls$normal %*% here$par, 0) / towards, Inf)
    fraction <- min(1, reach)
    repeat {
      there <- loss(here$par + fraction * step)
      # The last steps gain less than the rounding error of the sum of squares.
      if (there$value <= here$value * (1 + 1e-11) || fraction * max(abs(step)) < 1e-10) break
      fraction <- fraction / 2
    }
    here <- there
    if (fraction == min(reach)) {
      held <- c(held, which.min(reach))
    } else if (fraction * max(abs(step)) < 1e-8) {
      # A negative multiplier says that the loss falls away from that wall.
      multipliers <- if (length(held) > 0) qr.coef(qr(t(normals)), -here$gradient)
      if (!any(multipliers < 0, na.rm = TRUE)) break
      held <- held[-which.min(multipliers)]
    }
  }
  here
}

# The Newton step along the walls that are held. Curvature counts by its size, so the step always leads downhill.
schmertmann_step <- function(loss, here, normals) {
  if (nrow(normals) >= 4) {
    return(numeric(4))
  }
  free <- qr.Q(qr(t(normals)), complete = TRUE)[, (nrow(normals) + 1):4, drop = FALSE] * c(1, 1, 1, 0.01)
  change <- apply(free, 2, function(along) loss(here$par + 1e-6 * along)$gradient - here$gradient)
  hessian <- eigen(crossprod(free, change) / 1e-6, symmetric = TRUE)
  curvature <- pmax(abs(hessian$values), 1e-12 * max(abs(hessian$values)), .Machine$double.xmin)
  axes <- free %*% hessian$vectors
  step <- -drop(axes %*% (crossprod(axes, here$gradient) / curvature))
  step / max(1, abs(step) / 5)
}
