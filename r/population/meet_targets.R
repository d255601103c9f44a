#' @examples
#' none <- matrix(0, 1, 4)
#' meet_targets(path = none + 1.4, target = rbind(c(NA, 1.6, NA, NA)), none, none, by = "difference")$path
meet_targets <- function(path, target, before, after, by) {
  path <- if (by == "ratio") path * ifelse(before > 0, after / before, 1) else path + after - before
  list(status = numeric(nrow(path)), path = through_targets(path, target))
}

# Corrects each row of `path` to the targets in that row of `target`.
through_targets <- function(path, target) {
  ahead <- seq_len(ncol(path))
  miss <- target - path
  for (i in which(rowSums(!is.na(miss)) > 0)) {
    path[i, ] <- path[i, ] + stats::approx(c(0, ahead), c(0, miss[i, ]), ahead, rule = 2)$y
  }
  path
}
