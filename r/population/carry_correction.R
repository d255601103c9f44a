#' @examples
#' carry_correction(rbind(c(1, 2)), rbind(c(4, 4)), rbind(c(5, 6)), by = "ratio")$path # 1.25, 3
carry_correction <- function(path, before, after, by) {
  moved <- switch(by,
    difference = path + (after - before),
    ratio = path * ifelse(before > 0, after / before, 1)
  )
  list(status = numeric(nrow(path)), path = moved)
}
