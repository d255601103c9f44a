#' @examples
#' omega_schedule(c(1, 9, 62), first = 115, last = 125)$omega # 115, 116, 125
omega_schedule <- function(ahead, first, last) {
  line <- stats::approx(c(3, 62), c(first, last), xout = ahead, rule = 2)$y
  # A whole age must not fall to the one below through an error of rounding.
  list(status = numeric(length(ahead)), omega = floor(round(line, 9)))
}
