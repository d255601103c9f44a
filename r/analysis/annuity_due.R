#' @examples
#' q <- array(c(0.2, 0.3, 0.5, 1), c(1, 1, 4))
#' annuity_due(q, deviation = 0 * q, interest = rbind(c(0, 0.02)), remnant = 0)$value
annuity_due <- function(q, deviation, interest, remnant) {
  n <- nrow(q)
  lives <- ncol(q)
  survival <- (1 - q)^exp(deviation)
  result <- list(status = numeric(n), value = array(0, c(n, lives, ncol(interest))), outliving = matrix(0, n, lives))
  for (i in seq_len(n)) {
    annuity <- annuity_of_lives(matrix(survival[i, , ], lives), interest[i, ], remnant)
    result$value[i, , ] <- annuity$value
    result$outliving[i, ] <- annuity$outliving
  }
  result
}

# `survival` has a row for each life, with its chance of living through each year.
annuity_of_lives <- function(survival, interest, remnant) {
  duration <- 0:ncol(survival)
  alive <- matrix(1, nrow(survival), length(duration))
  for (k in seq_len(ncol(survival))) alive[, k + 1] <- alive[, k] * survival[, k]
  # From a life's first unknown year on, its survivors are missing too.
  known <- !is.na(alive)
  outliving <- alive[cbind(seq_len(nrow(alive)), rowSums(known))]
  discount <- outer(duration, interest, function(k, rate) (1 + rate)^-k)
  value <- replace(alive, !known, 0) %*% discount
  value[outliving > remnant, ] <- NA_real_
  list(value = value, outliving = outliving)
}
