#' @examples
#' mortality_index(q = array(c(0.02, 0.019) %o% exp(0:99 / 30), c(1, 2, 100)))$index
mortality_index <- function(q) {
  shape <- dim(q)
  index <- matrix(NA_real_, shape[1], shape[2])
  for (i in seq_len(shape[1])) {
    quotients <- matrix(q[i, , ], shape[2])
    years <- which(rowSums(!is.na(quotients)) > 0)
    if (!length(years)) next
    quotients[is.na(quotients)] <- 0
    survivors <- lapply(years, function(year) cumprod(c(1, 1 - quotients[year, ])))
    lived <- vapply(survivors, function(lx) sum(lx[-1] + lx[-length(lx)]) / 2, 0)
    last <- Filter(function(lx) lx > 0, survivors[[length(years)]])
    lost <- -sum(last * log(last))
    if (lost > 0) index[i, years] <- -lived / lost
  }
  list(status = numeric(shape[1]), index = index)
}
