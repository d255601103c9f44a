wald_tests <- function(z) {
  list(status = numeric(nrow(z)), p_value = 2 * stats::pnorm(-abs(z)))
}
