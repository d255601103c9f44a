#' @examples
#' cohorts <- function(x) array(x, c(1, 2, 1))
#' reconcile_flows(immigrants = cohorts(6), emigrants = cohorts(6), net = cohorts(c(5, -9)), adjust = "both")
reconcile_flows <- function(immigrants, emigrants, net, adjust) {
  known <- !is.na(net)
  balance <- net[known]
  half <- abs(balance) / 2
  smaller <- switch(adjust,
    # The smaller flow s solves s (s + |balance|) = the product.
    both = pmax(sqrt(half^2 + immigrants[known] * emigrants[known]) - half, 0),
    immigration = pmax(emigrants[known] + pmin(balance, 0), 0)
  )
  immigrants[known] <- smaller + pmax(balance, 0)
  emigrants[known] <- smaller - pmin(balance, 0)
  list(status = numeric(nrow(net)), immigrants = immigrants, emigrants = emigrants)
}
