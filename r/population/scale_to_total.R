#' @examples
#' scale_to_total(values = array(1:3, c(1, 1, 3)), total = rbind(60))$values
scale_to_total <- function(values, total) {
  sums <- rowSums(values, dims = 2)
  impossible <- round(total, 6) < 0 | (round(total, 6) > 0 & sums == 0)
  shares <- values / c(ifelse(sums > 0, sums, 1))
  list(status = as.numeric(rowSums(impossible, na.rm = TRUE) > 0), values = shares * c(pmax(total, 0)))
}
