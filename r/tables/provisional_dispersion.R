#' @examples
#' provisional_dispersion(provisional = c(0, 1), share = 0.83, years = 3, cohorts = 1)$dispersion
provisional_dispersion <- function(provisional, share, years, cohorts) {
  last_year_part <- if (cohorts == 1) 0.5 / (years - 1) else 1 / years
  list(status = numeric(length(provisional)), dispersion = 1 + provisional * last_year_part * (1 / share - 1))
}
