#' @include meet_targets.R
#' @examples
#' rates <- array(rep(1.5 * dnorm(14:50, 30, 5), each = 2), c(1, 2, 37))
#' moved <- meet_mean_age(rates, rates, rbind(14:50 + 0.5), rbind(c(NA, 32)), target = matrix(NA_real_, 1, 2))
#' weighted.mean(14:50 + 0.5, moved$rates[1, 2, ])
meet_mean_age <- function(rates, nation, age, central_target, target) {
  model <- rowSums(sweep(nation, c(1, 3), age, "*"), dims = 2) / rowSums(nation, dims = 2)
  move <- through_targets(through_targets(model, central_target), target) - model # nolint: object_usage_linter.
  status <- numeric(nrow(move))
  for (i in seq_len(nrow(move))) {
    for (year in seq_len(ncol(move))) {
      moved <- tilted_schedule(rates[i, year, ], age[i, ], move[i, year])
      if (is.null(moved)) status[i] <- 1 else rates[i, year, ] <- moved
    }
  }
  list(status = status, rates = rates)
}

# Rates with the same total, and a mean age that is `move` years higher. NULL if no tilt from -1 to 1 gives them.
tilted_schedule <- function(rates, age, move) {
  if (sum(rates) == 0 || isTRUE(move == 0)) {
    return(rates)
  }
  # Ages are counted from the mean that is wanted, so the right tilt is the one that makes their mean 0.
  gap <- age - stats::weighted.mean(age, rates) - move
  mean_gap <- function(theta) {
    weight <- rates * exp(theta * gap)
    sum(weight * gap) / sum(weight)
  }
  if (!isTRUE(mean_gap(-1) < 0 && mean_gap(1) > 0)) {
    return(NULL)
  }
  theta <- stats::uniroot(mean_gap, c(-1, 1), tol = 1e-14)$root
  sum(rates) * proportions(rates * exp(theta * gap))
}
