#' @examples
#' correct_path(path = rbind(c(1.4, 1.4, 1.4)), target = rbind(c(NA, 1.6, NA)))$path
correct_path <- function(path, target) {
  gap <- target - path
  for (i in which(rowSums(!is.na(gap)) > 0)) {
    years <- which(!is.na(gap[i, ]))
    path[i, ] <- path[i, ] + stats::approx(c(0, years), c(0, gap[i, years]), seq_len(ncol(path)), rule = 2)$y
  }
  list(status = numeric(nrow(path)), path = path)
}
