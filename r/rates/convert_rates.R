#' @examples
#' mx <- rbind(c(0.004, 0.0002))
#' convert_rates(mx, rbind(c(1, 4)), rbind(c(0.1, NA)), infant_q = NA, open_group = 0, conversion = "linear")$q
convert_rates <- function(mx, width, given_ax, infant_q, open_group, conversion) {
  linear <- match.arg(conversion, c("linear", "exponential")) == "linear"
  hazard <- width * mx
  share <- if (linear) 1 / 2 else conversion_share_lived(hazard)
  ax <- ifelse(is.na(given_ax), width * share, given_ax)
  q <- if (linear) pmin(hazard / (1 + (width - ax) * mx), 1) else -expm1(-hazard)
  q[!is.na(infant_q), 1] <- infant_q[!is.na(infant_q)]
  q[width == 0] <- 0
  ax[width == 0] <- 0
  last <- ncol(mx)
  open <- open_group == 1
  q[open, last] <- 1
  ax[open, last] <- 1 / mx[open, last]
  list(status = as.double(open & mx[, last] %in% 0), q = q, ax = ax)
}

# The share of an interval that is lived by those who die in it, under a constant force with the cumulative hazard z.
conversion_share_lived <- function(z) {
  z[is.na(z)] <- 0
  # For a small z the closed form is the difference of two large numbers, so its series takes over.
  ifelse(z < 0.01, 1 / 2 - z / 12 + z^3 / 720, 1 / z - 1 / expm1(z))
}
