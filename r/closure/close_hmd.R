#' @include close_table.R convert_rates.R
#' @examples
#' mx <- rbind(plogis(-11 + 0.1 * 0:110))
#' lived <- rbind(1e5 * exp(-cumsum(mx)))
#' deaths <- round(mx * lived)
#' close_hmd(
#'   mx / (1 + mx / 2), matrix(0.5, 1, 111), deaths, lived,
#'   top = 110, male_deaths = deaths / 2, female_deaths = deaths / 2, omega = 110, fit_from = 80, cut = NaN,
#'   search_from = 80, search_to = 95, min_deaths = 100, conversion = "linear"
#' )$estimate
close_hmd <- function(q, ax, deaths, person_years, top, male_deaths, female_deaths, omega, fit_from, cut, search_from,
                      search_to, min_deaths, conversion) {
  n <- nrow(q)
  age <- col(q) - 1
  status <- numeric(n)
  estimate <- matrix(NA_real_, n, 2)
  for (i in seq_len(n)) {
    fit <- hmd_kannisto(deaths[i, ], person_years[i, ], top[i], fit_from, omega)
    status[i] <- fit$status
    if (fit$status == 0) estimate[i, ] <- fit$estimate
  }
  if (is.na(cut)) {
    few <- round(pmin(male_deaths, female_deaths), 6) <= min_deaths & age >= search_from
    cut <- apply(ifelse(few, age, Inf), 1, min, search_to)
  }
  cut <- pmin(cut, top, omega)
  status[status == 0 & rowSums(age < cut & (is.na(q) | q >= 1)) > 0] <- 2

  mx <- stats::plogis(estimate[, 1] + estimate[, 2] * (age + 0.5))
  # nolint start: object_usage_linter. See @include.
  curve <- convert_rates(mx, array(1, dim(mx)), array(NA_real_, dim(mx)), rep(NA_real_, n), numeric(n), conversion)
  # nolint end
  q <- ifelse(age < cut, q, curve$q)
  ax <- ifelse(age < cut, ax, curve$ax)
  q[age >= omega] <- 1
  ax[age == omega] <- 1 / mx[age == omega]
  ax[age > omega] <- 0
  list(status = status, q = q, ax = ax, cut = cut, estimate = estimate)
}

# One series' status and, if that is 0, its a and b.
hmd_kannisto <- function(deaths, person_years, top, fit_from, omega) {
  age <- seq_along(deaths) - 1
  # The counts from omega on make one point. An open group that starts earlier has no age to stand at.
  used <- age >= fit_from & (age < top | top >= omega)
  points <- rowsum(cbind(deaths, person_years)[used, , drop = FALSE], pmin(age, omega)[used])
  points <- points[round(points[, "person_years"], 6) > 0, , drop = FALSE]
  x <- as.double(rownames(points))
  if (sum(round(points[, "deaths"], 6) > 0) < 2) {
    return(list(status = 1))
  }
  # Centred ages keep the two parameters apart.
  # nolint start: object_usage_linter. See @include.
  theta <- closure_poisson_logit(x - mean(x), points[, "deaths"], points[, "person_years"])
  # nolint end
  if (is.null(theta) || theta[2] <= 1e-12) {
    return(list(status = 3))
  }
  list(status = 0, estimate = c(theta[1] - theta[2] * (mean(x) + 0.5), theta[2]))
}
