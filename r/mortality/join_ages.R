#' @examples
#' outer <- array(-10 + 0.09 * 0:99, c(1, 1, 100))
#' join_ages(inner = outer[, , 56:90, drop = FALSE] - 0.1, outer, first_age = 55)$log_m - outer
join_ages <- function(inner, outer, first_age) {
  age <- seq_len(dim(outer)[3]) - 1
  fitted <- age >= first_age & age < first_age + dim(inner)[3]
  young <- age < first_age
  old <- !young & !fitted
  gap <- inner - outer[, , fitted, drop = FALSE]
  log_m <- outer
  log_m[, , fitted] <- inner
  log_m[, , young] <- outer[, , young] + c(gap[, , 1] %o% pmax(1 - (first_age - age[young]) / 20, 0))
  log_m[, , old] <- outer[, , old] + c(gap[, , sum(fitted)])
  list(status = numeric(nrow(outer)), log_m = log_m)
}
