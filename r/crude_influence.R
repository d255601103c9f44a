# The years that one more death at each age adds to e0 and e65, where q is deaths over exposure.

crude_influence <- function(slope, exposure) {
  q_by_death <- ifelse(!is.na(exposure) & round(exposure, 6) > 0, 1 / exposure, 0)
  list(status = numeric(nrow(exposure)), influence = sweep(slope, c(1, 3), q_by_death, "*"))
}
