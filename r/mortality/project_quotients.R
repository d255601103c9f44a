#' @examples
#' project_quotients(log_m = rbind(-10 + 0.09 * 0:99), bx = matrix(0.01, 1, 100), shift = -20, rising = 1)$q[1, 66]
project_quotients <- function(log_m, bx, shift, rising, link = "log", conversion = "linear") {
  log_m <- log_m + bx * c(shift)
  q <- switch(if (link == "logit") link else conversion,
    logit = stats::plogis(log_m),
    exponential = stats::pexp(exp(log_m)),
    # This form of m / (1 + m/2) also holds where m overflows.
    linear = pmin(1 / (exp(-log_m) + 0.5), 1)
  )
  age <- seq_len(ncol(q)) - 1
  if (rising == 1) {
    for (i in seq_len(nrow(q))) {
      old <- which(age >= 50 & q[i, ] > 0)
      q[i, old] <- quotients_rising(q[i, old], age[old])
    }
  }
  list(status = numeric(nrow(q)), log_m = log_m, q = pmin(q, 1))
}

# The nearest quotients that rise by at least 2% with each year of age.
quotients_rising <- function(q, age) {
  level <- log(q) - 0.02 * age
  if (is.unsorted(level)) exp(stats::isoreg(level)$yf + 0.02 * age) else q
}
