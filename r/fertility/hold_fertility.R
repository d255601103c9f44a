#' @examples
#' history <- array(outer(1:6, 14:50, function(year, age) dnorm(age, 29 + year / 10, 5)), c(1, 6, 37))
#' hold_fertility(matrix(history[1, 6, ], 1), history, shift = matrix(0, 1, 3), damping = 0.95)$slope
hold_fertility <- function(rates, history, shift, damping) {
  age <- seq_len(ncol(rates)) - ncol(rates) / 2
  tfr <- rowSums(rates) * exp(shift)
  projected <- array(0, c(dim(shift), length(age)))
  slope <- numeric(nrow(rates))
  for (i in seq_len(nrow(rates))) {
    past <- matrix(history[i, , ], ncol = length(age))
    year <- which(rowSums(past) > 0)
    variance <- 1
    if (length(year) >= 5) {
      mean_age <- vapply(year, function(y) stats::weighted.mean(age, past[y, ]), numeric(1))
      slope[i] <- stats::coef(stats::lm(mean_age ~ year))[["year"]]
      variance <- max(1, stats::weighted.mean((age - mean_age[length(year)])^2, past[max(year), ]))
    }
    move <- pmin(5, pmax(-5, cumsum(slope[i] * damping^seq_len(ncol(shift)))))
    if (sum(rates[i, ]) > 0) {
      tilted <- sweep(exp(outer(move / variance, age)), 2, rates[i, ], "*")
      projected[i, , ] <- proportions(tilted, 1) * tfr[i, ]
    }
  }
  list(status = numeric(nrow(rates)), rates = projected, tfr = tfr, slope = slope)
}
