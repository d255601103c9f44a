#' @examples
#' child_years_lived(0.004, first = 0, last = 4)$ax
child_years_lived <- function(hazard, first, last) {
  model <- rbind(
    c(age = 28 / 365.25, a = -2.296143, b = 0.232502, c = -0.085315),
    c(0.5, -1.106827, 0.622239, -0.042483),
    c(1, -0.559105, 0.820172, -0.021250),
    c(2, -0.193348, 0.955418, -0.005653),
    c(3, -0.088493, 0.984384, -0.002170),
    c(4, -0.033328, 0.995849, -0.000652),
    c(5, 0, 1, 0)
  )
  h <- log(pmin(pmax(-expm1(-hazard), 0.002), 0.3))
  # By age and series.
  deaths <- diff(rbind(0, exp(model[, c("a", "b", "c")] %*% rbind(1, h, h^2))))
  deaths <- deaths[c(seq_len(nrow(model)), rep(nrow(model), 10)), , drop = FALSE]
  ends <- c(model[, "age"], 6:15)
  middle <- ends - diff(c(0, ends)) / 2
  deaths <- deaths * (outer(middle, first, ">") & outer(middle, last + 1, "<"))
  list(status = numeric(length(hazard)), ax = colSums(deaths * middle) / colSums(deaths) - first)
}
