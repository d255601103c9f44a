#' @examples
#' crude_influence(slope = array(-40, c(1, 2, 3)), exposure = rbind(c(1000, 800, 0)))$influence
crude_influence <- function(slope, exposure) {
  q_by_death <- ifelse(!is.na(exposure) & round(exposure, 6) > 0, 1 / exposure, 0)
  list(status = numeric(nrow(exposure)), influence = sweep(slope, c(1, 3), q_by_death, "*"))
}
