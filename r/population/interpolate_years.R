#' @examples
#' values <- array(c(0.02, 0.01), c(1, 2, 1))
#' interpolate_years(values, given = rbind(c(2025, 2029)), wanted = rbind(2025:2030), by = "ratio")$values[1, , 1]
interpolate_years <- function(values, given, wanted, by) {
  filled <- array(NA_real_, c(dim(wanted), dim(values)[3]))
  for (i in seq_len(nrow(wanted))) {
    rows <- matrix(values[i, , ], ncol(given))
    known <- stats::complete.cases(rows)
    rows <- rows[known, , drop = FALSE]
    years <- given[i, known]
    at <- pmin(pmax(wanted[i, ], min(years)), max(years))
    before <- findInterval(at, years)
    after <- pmin(before + 1, length(years))
    w <- (at - years[before]) / pmax(years[after] - years[before], 1)
    a <- rows[before, , drop = FALSE]
    b <- rows[after, , drop = FALSE]
    filled[i, , ] <- ifelse(by == "ratio" & a > 0 & b > 0, a * (b / a)^w, a + w * (b - a))
  }
  list(status = numeric(nrow(wanted)), values = filled)
}
