#' @examples
#' m <- plogis(-12 + 0.12 * (0:109 + 0.5))
#' q <- rbind(replace(c(m / (1 + m / 2), 1), 95, 0.6))
#' graduate_old_ages(q, rbind(c(-12, 0.12)), from_age = 80, tolerance = 0.75)$q[, 91:99]
graduate_old_ages <- function(q, estimate, from_age, tolerance) {
  age <- seq.int(from_age - 1, ncol(q) - 2)
  for (i in which(is.finite(estimate[, 1]) & estimate[, 2] > 0)) {
    own <- q[i, age + 1]
    if (!isTRUE(all(own > 0))) next
    curve <- estimate[i, 1] + estimate[i, 2] * (age + 0.5)
    # A rate of 1 has no logit.
    gap <- stats::qlogis(pmin(own / (1 - own / 2), 0.999)) - pmin(curve, stats::qlogis(0.999))
    roughness <- max(abs(diff(gap))) / estimate[i, 2]
    if (roughness <= tolerance) next
    # The first gap closes more slowly than the curve rises, so the passage rises too, and meets it with no kink.
    rise <- curve - curve[1]
    share <- min(max(2 * abs(gap[1]) / max(rise), 0.25), 0.75)
    left <- if (gap[1] == 0) 0 else pmax(1 - share * rise / (2 * abs(gap[1])), 0)
    weight <- min(roughness / tolerance - 1, 1)
    m <- stats::plogis(curve + (1 - weight) * gap + weight * gap[1] * left^2)[-1]
    q[i, age[-1] + 1] <- m / (1 + m / 2)
  }
  list(status = numeric(nrow(q)), q = q)
}
