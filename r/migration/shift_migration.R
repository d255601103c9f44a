#' @examples
#' cohorts <- function(x) array(x, c(1, 2, 1))
#' shift_migration(immigrants = cohorts(6), emigrants = cohorts(2), pattern = cohorts(c(0.75, 0.25)), net = 0)
shift_migration <- function(immigrants, emigrants, pattern, net) {
  short <- c(net) - rowSums(immigrants) + rowSums(emigrants)
  list(
    status = numeric(length(short)),
    immigrants = immigrants + sweep(pattern, 1, pmax(short, 0), "*"),
    emigrants = emigrants - sweep(pattern, 1, pmin(short, 0), "*")
  )
}
