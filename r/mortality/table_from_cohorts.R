#' @examples
#' table_from_cohorts(q = rbind(c(0.003, 0.0005, 0.2, 0.5)))[c("q", "ax")]
table_from_cohorts <- function(q) {
  # Each age's deaths fall in two Lexis triangles. Both are counted per person of the cohort that reaches the age.
  lower <- cbind(q[, 1], q[, -1, drop = FALSE] / 2)
  next_upper <- cbind(q[, -1, drop = FALSE] / 2, NA)
  is_last <- is.na(next_upper)
  upper <- (1 - q) * ifelse(is_last, 1, next_upper)
  deaths <- lower + upper
  list(
    status = numeric(nrow(q)),
    q = ifelse(is_last, 1, deaths / (1 - q + lower)),
    ax = ifelse(!is.na(deaths) & deaths > 0, upper / deaths, 0.5)
  )
}
