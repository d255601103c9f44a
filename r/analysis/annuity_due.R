#' @examples
#' q <- array(c(0.2, 0.3, 0.5, 1), c(1, 1, 4))
#' annuity_due(q, deviation = 0 * q, interest = rbind(c(0, 0.02)), remnant = 0)$value
#' annuity_due(q, 0 * q, rbind(0.02), remnant = 0, frequency = 12, timing = "arrears", deferment = 1, term = 2)$value
annuity_due <- function(q, deviation, interest, remnant, open_ex = matrix(0, nrow(q), ncol(q)), frequency = 1,
                        timing = "advance", deferment = 0, term = Inf) {
  in_arrears <- match.arg(timing, c("advance", "arrears")) == "arrears"
  times <- (seq_len(frequency) - 1 + in_arrears) / frequency
  # A payment at the very start of a year does not depend on that year's deaths.
  years_needed <- deferment + term - all(times == 0)
  n <- nrow(q)
  lives <- ncol(q)
  result <- list(
    status = numeric(n), value = array(0, c(n, lives, ncol(interest))), outliving = matrix(0, n, lives),
    first_payment = rep(deferment + times[1], n)
  )
  for (i in seq_len(n)) {
    table <- annuity_survivors(matrix(q[i, , ], lives), matrix(deviation[i, , ], lives), open_ex[i, ])
    for (j in seq_len(ncol(interest))) {
      result$value[i, , j] <- annuity_value(table, 1 / (1 + interest[i, j]), times, deferment, term)
    }
    result$status[i] <- any(is.infinite(result$value[i, , ]))
    result$value[i, table$known < years_needed & table$outliving > remnant, ] <- NA_real_
    result$outliving[i, ] <- table$outliving
  }
  result
}

# `q` has a row for each life. `survival` and `alive` get one more column than it, for the year after its last.
# That year's chance of surviving holds for ever, and is 0 but in an open group.
annuity_survivors <- function(q, deviation, open_ex) {
  last <- ncol(q)
  known <- max.col(cbind(is.na(q), TRUE), ties.method = "first") - 1
  survival <- cbind(replace((1 - q)^exp(deviation), col(q) > known, 0), 0)
  open <- known == last & q[, last] == 1 & open_ex > 0.5
  survival[open, last + 0:1] <- (1 - 1 / (open_ex[open] + 0.5))^exp(deviation[open, last])
  alive <- matrix(1, nrow(q), last + 1)
  for (k in seq_len(last)) alive[, k + 1] <- alive[, k] * survival[, k]
  outliving <- replace(alive[cbind(seq_along(known), known + 1)], open, 0)
  list(survival = survival, alive = alive, known = known, outliving = outliving)
}

# The value for each life at the discount factor v; Inf if the sum has no end. `times` are those of a year's payments.
annuity_value <- function(table, v, times, deferment, term) {
  # With deaths spread evenly, the number alive within a year lies on the line between those at its ends.
  yearly <- table$alive * (mean(v^times * (1 - times)) + mean(v^times * times) * table$survival)
  last <- ncol(yearly)
  year <- seq_len(last) - 1
  paid <- which(year >= deferment & year < deferment + term)
  # Each year beyond the table is worth `ratio` times the one before.
  ratio <- v * table$survival[, last]
  beyond <- annuity_powers(ratio, from = max(deferment - year[last], 1), to = deferment + term - last)
  later <- ifelse(yearly[, last] > 0, yearly[, last] * v^year[last] * beyond, 0)
  drop(yearly[, paid, drop = FALSE] %*% v^year[paid]) + later
}

# ratio^from + ... + ratio^to, for each ratio.
annuity_powers <- function(ratio, from, to) {
  if (is.infinite(to)) {
    return(ifelse(ratio < 1, ratio^from / (1 - ratio), Inf))
  }
  rowSums(outer(ratio, seq(from, length.out = max(to - from + 1, 0)), `^`))
}
