#' @examples
#' limits <- function(values) array(values, c(1, 1, 2))
#' backtest_errors(rbind(c(10, 20)), rbind(c(11, 17)), limits(c(9, 15)), limits(c(13, 19)))$held
backtest_errors <- function(observed, projected, lower, upper) {
  share <- function(part, whole) ifelse(whole > 0, part / whole, NA_real_)
  error <- projected - observed
  observed[is.na(error)] <- NA
  cases <- rowSums(!is.na(error))
  size <- rowSums(abs(error), na.rm = TRUE)
  beyond <- pmax(sweep(lower, c(1, 3), observed), -sweep(upper, c(1, 3), observed))
  list(
    status = numeric(nrow(error)),
    error = error,
    cases = cases,
    mean_error = share(rowSums(error, na.rm = TRUE), cases),
    mean_abs_error = share(size, cases),
    relative_error = share(size, rowSums(abs(observed), na.rm = TRUE)),
    held = share(rowSums(beyond <= 0, na.rm = TRUE, dims = 2), rowSums(!is.na(beyond), dims = 2))
  )
}
