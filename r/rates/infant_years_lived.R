#' @examples
#' infant_years_lived(0.004, female = 1, NA, NA, NA, rule = "andreev-kingkade", min_infant_deaths = 10)$a0
infant_years_lived <- function(m0, female, lower, deaths, parent_a0, rule, min_infant_deaths) {
  rule <- match.arg(rule, c("coale-demeny", "andreev-kingkade", "lexis"))
  by_sex <- function(men, women) (1 - female) * men + female * women
  a1_4 <- rep(NA_real_, length(m0))
  if (rule == "coale-demeny") {
    a0 <- by_sex(
      men = infant_segments(m0, 0.107, c(0.045, 0.330), c(2.684, 0)),
      women = infant_segments(m0, 0.107, c(0.053, 0.350), c(2.800, 0))
    )
    a1_4 <- by_sex(
      men = infant_segments(m0, 0.107, c(1.651, 1.352), c(-2.816, 0)),
      women = infant_segments(m0, 0.107, c(1.522, 1.361), c(-1.518, 0))
    )
  } else if (rule == "andreev-kingkade") {
    a0 <- by_sex(
      men = infant_segments(m0, c(0.0230, 0.08307), c(0.14929, 0.02832, 0.29915), c(-1.99545, 3.26021, 0)),
      women = infant_segments(m0, c(0.01724, 0.06891), c(0.14903, 0.04667, 0.31411), c(-2.05527, 3.88089, 0))
    )
  } else {
    enough <- round(deaths, 6) >= min_infant_deaths & round(deaths, 6) > 0
    a0 <- as.double(ifelse(enough, (lower / 3 + 2 * (deaths - lower) / 3) / deaths, parent_a0))
  }
  list(status = numeric(length(m0)), a0 = a0, a1_4 = a1_4)
}

# A function of m0 in straight pieces. Each break belongs to the piece that starts there.
infant_segments <- function(m0, breaks, intercept, slope) {
  piece <- findInterval(m0, breaks) + 1
  intercept[piece] + slope[piece] * m0
}
