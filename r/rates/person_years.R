#' @include convert_rates.R
#' @examples
#' cell <- function(value) array(value, c(1, 1, 1))
#' person_years(cell(10), given = cell(NA), start = cell(1000), end = cell(980), reaching = cell(NA))$central
person_years <- function(deaths, given, start, end, reaching, conversion = "linear") {
  central <- given
  for (fallback in list((start + end) / 2, reaching - deaths / 2)) {
    unknown <- !is.finite(central)
    central[unknown] <- fallback[unknown]
  }
  left_out <- !is.finite(deaths) | !is.finite(central) | round(central, 6) <= 0
  central[left_out] <- 0
  deaths[left_out] <- 0
  # More deaths than this would make q exceed 1.
  capped <- round(deaths - 2 * central, 6) > 0
  deaths <- pmin(deaths, 2 * central)
  rate <- deaths / central
  lived <- if (conversion == "linear") 1 / 2 else conversion_share_lived(rate) # nolint: object_usage_linter.
  initial <- central + deaths * (1 - lived)
  list(
    status = numeric(nrow(deaths)), deaths = deaths, central = central, initial = initial,
    q = replace(deaths / initial, left_out, NA_real_), capped = capped + 0
  )
}
