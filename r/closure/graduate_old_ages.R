#' @examples
#' m <- plogis(-12 + 0.12 * (0:109 + 0.5) + 0.3 * (0:109 == 85))
#' q <- rbind(c(m / (1 + m / 2), 1))
#' graduate_old_ages(q, estimate = rbind(c(-12, 0.12)), from_age = 80, tolerance = 0.75)$q[, 84:88]
graduate_old_ages <- function(q, estimate, from_age, tolerance) {
  age <- seq_len(ncol(q)) - 1
  # The passage starts from the last age that stays, and q(omega) stays 1.
  old <- age >= from_age - 1 & age < max(age)
  for (i in which(stats::complete.cases(estimate) & sum(old) > 1)) {
    q[i, old] <- kannisto_passage(q[i, old], age[old], estimate[i, 1], estimate[i, 2], tolerance)
  }
  list(status = numeric(nrow(q)), q = q)
}

kannisto_passage <- function(q, age, a, b, tolerance) {
  logit <- stats::qlogis(pmin(q / (1 - q / 2), 0.999))
  curve <- a + b * (age + 0.5)
  gap <- logit - pmin(curve, stats::qlogis(0.999))
  roughness <- max(abs(diff(gap))) / b
  weight <- min(roughness / tolerance - 1, 1)
  if (!all(is.finite(gap)) || weight <= 0) {
    return(q)
  }
  rise <- curve - curve[1]
  reach <- 2 * abs(gap[1])
  share <- min(max(reach / max(rise), 0.25), 0.75)
  passage <- if (reach > 0) gap[1] * pmax(1 - share * rise / reach, 0)^2 else 0
  m <- stats::plogis(curve + (1 - weight) * gap + weight * passage)
  c(q[1], (m / (1 + m / 2))[-1])
}
