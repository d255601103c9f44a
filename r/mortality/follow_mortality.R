#' @examples
#' follow_mortality(q = rbind(c(0.012, 1)), before = rbind(c(0.01, 1)), after = rbind(c(0.005, 1)))$q
follow_mortality <- function(q, before, after) {
  ratio <- log1p(-q) / log1p(-before)
  ratio[q %in% 0:1 | before %in% 0:1] <- 1
  list(status = numeric(nrow(q)), q = -expm1(ratio * log1p(-after)))
}
