#' @examples
#' straight_line(past = rbind(c(78.1, 78.4, NA, 78.7, 79.1, 79.2)), horizon = 3)$line
straight_line <- function(past, horizon) {
  year <- seq_len(ncol(past)) - ncol(past)
  too_few <- rowSums(!is.na(past)) < 5
  line <- matrix(NA_real_, nrow(past), horizon)
  for (i in which(!too_few)) {
    fit <- stats::lm(figure ~ year, data.frame(year, figure = past[i, ]), na.action = stats::na.omit)
    line[i, ] <- stats::predict(fit, data.frame(year = seq_len(horizon)))
  }
  list(status = as.numeric(too_few), line = line)
}
