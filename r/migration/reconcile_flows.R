#' @examples
#' cohorts <- function(...) array(c(...), c(1, 2, 2))
#' reconcile_flows(cohorts(40, 30, 20, 0), cohorts(10, 30, 20, 5), net = cohorts(15, -11, NA, 3), adjust = "both")
reconcile_flows <- function(immigrants, emigrants, net, adjust) {
  if (adjust == "both") {
    gross <- sqrt(net^2 + 4 * immigrants * emigrants)
    leaving <- (gross - net) / 2
  } else {
    leaving <- pmax(emigrants, -net)
  }
  list(
    status = numeric(nrow(net)),
    immigrants = ifelse(is.na(net), immigrants, leaving + net),
    emigrants = ifelse(is.na(net), emigrants, leaving)
  )
}
