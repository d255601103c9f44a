#' @examples
#' survival_ratios(Lx = rbind(1 - (0:110 + 0.5) / 111))$survival
survival_ratios <- function(Lx, ages = 101, open_group = "pooled") {
  # Nobody lives at the ages that a short table lacks.
  lived <- cbind(Lx, matrix(0, nrow(Lx), max(ages - ncol(Lx), 0)))
  from <- function(column) rowSums(lived[, -seq_len(column - 1), drop = FALSE])
  share <- function(after, before) ifelse(before > 0, pmin(after / before, 1), 0)
  survival <- share(lived[, seq_len(ages), drop = FALSE], cbind(1, lived[, seq_len(ages - 1), drop = FALSE]))
  if (open_group == "pooled") survival[, ages] <- share(from(ages), from(ages - 1))
  list(status = numeric(nrow(Lx)), survival = survival, open_survival = share(from(ages + 1), from(ages)))
}
