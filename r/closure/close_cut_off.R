#' @examples
#' close_cut_off(q = rbind(c(0.1, NA, 0.3, 0.4)), parent_q = rbind(c(0.1, 0.2, 0.3, 0.4)), omega = 3)
close_cut_off <- function(q, parent_q, omega) {
  below <- col(q) <= omega
  unusable <- function(q) below & (is.na(q) | q >= 1)
  closed <- ifelse(unusable(q), parent_q, q)
  list(
    status = as.double(rowSums(unusable(closed)) > 0),
    q = replace(closed, !below, 1),
    borrowed = rowSums(unusable(q)),
    reaching = apply(1 - closed[, seq_len(omega), drop = FALSE], 1, prod)
  )
}
