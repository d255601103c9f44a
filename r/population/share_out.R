#' @examples
#' share_out(total = rbind(100), weight = array(c(40, 1, 2), c(1, 3, 1)), fixed = rbind(c(1, 0, 0)))$parts
share_out <- function(total, weight, fixed) {
  status <- numeric(nrow(total))
  parts <- weight
  for (i in seq_len(nrow(total))) {
    weights <- matrix(weight[i, , ], ncol = ncol(total))
    free <- !fixed[i, ] %in% 1
    rest <- total[i, ] - colSums(weights[!free, , drop = FALSE])
    status[i] <- any(round(rest, 6) < 0 | (round(rest, 6) > 0 & !any(free)), na.rm = TRUE)
    weights <- weights[free, , drop = FALSE]
    weights[, which(colSums(weights) == 0)] <- 1
    parts[i, free, ] <- weights / colSums(weights)[col(weights)] * pmax(rest, 0)[col(weights)]
  }
  list(status = status, parts = parts)
}
