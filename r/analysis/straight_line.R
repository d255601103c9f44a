#' @examples
#' straight_line(rbind(c(70, 70.3, NA, 70.7, 71.1, 71.2)), horizon = 3)$line
straight_line <- function(past, horizon) {
  enough <- rowSums(!is.na(past)) >= 5
  line <- matrix(NA_real_, nrow(past), horizon)
  for (i in which(enough)) {
    known <- data.frame(figure = past[i, ], time = seq_len(ncol(past)) - ncol(past))
    line[i, ] <- stats::predict(stats::lm(figure ~ time, known), data.frame(time = seq_len(horizon)))
  }
  list(status = as.numeric(!enough), line = line)
}
