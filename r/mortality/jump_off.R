#' @examples
#' exposure <- array(1e5, c(1, 6, 4))
#' deaths <- round(exposure * c(exp(outer(0:5, c(-0.04, -0.03, -0.02, -0.01)) + rep(-6:-3, each = 6))))
#' ax <- rbind(-6:-3)
#' jump_off(deaths, exposure, ax, bx = matrix(0.25, 1, 4), k = -0.5, start = "observed", min_deaths = 100)$log_m
jump_off <- function(deaths, exposure, ax, bx, k, start, min_deaths, link = "log") {
  logit <- match.arg(link, c("log", "logit")) == "logit"
  left_out <- !is.finite(deaths) | !is.finite(exposure) | round(exposure, 6) <= 0
  deaths[left_out] <- 0
  exposure[left_out] <- 0
  over_years <- function(surface) colSums(aperm(surface, c(2, 1, 3)))
  last_year <- function(surface) matrix(surface[, ncol(surface), ], nrow(surface))
  total <- over_years(deaths)

  log_m <- ax + bx * k
  unfitted <- is.na(log_m)
  # A rate divides the deaths by the exposure, and the odds divide them by the survivors.
  dead <- pmax(total, 0.5)
  others <- over_years(exposure) - logit * dead
  if (logit) others[round(others, 6) <= 0 & over_years(exposure) > 0] <- 0.5
  log_m[unfitted] <- log(dead / pmax(others, 0))[unfitted]
  if (match.arg(start, c("observed", "fitted")) == "observed") {
    dead <- last_year(deaths)
    others <- last_year(exposure) - logit * dead
    trusted <- round(pmin(dead, others), 6) > 0 & round(total, 6) >= min_deaths
    log_m[trusted] <- log(dead[trusted] / others[trusted])
  }
  list(status = numeric(nrow(ax)), log_m = replace(log_m, !is.finite(log_m), NA_real_))
}
