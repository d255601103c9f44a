#' @examples
#' central <- rbind(c(1.4, 1.4, 1.4))
#' meet_targets(central + 0.2, rbind(c(NA, NA, 2)), before = central, after = central + 0.1, by = "difference")$path
meet_targets <- function(path, target, before, after, by) {
  moved <- switch(by,
    difference = path + (after - before),
    ratio = path * ifelse(before > 0, after / before, 1)
  )
  list(status = numeric(nrow(path)), path = through_targets(moved, target))
}

through_targets <- function(path, target) {
  gap <- target - path
  for (i in which(rowSums(!is.na(gap)) > 0)) {
    years <- which(!is.na(gap[i, ]))
    path[i, ] <- path[i, ] + stats::approx(c(0, years), c(0, gap[i, years]), seq_len(ncol(path)), rule = 2)$y
  }
  path
}
