#' @include jump_off.R
#' @examples
#' exposure <- array(1e4, c(1, 5, 3))
#' model_jump_off(
#'   exposure / 50, exposure, ax = rbind(rep(-4, 3)), bx = array(1, c(1, 1, 3)), kt = array(0, c(1, 1, 5)),
#'   gc = matrix(NA_real_, 1, 7), cohort_drift = 0, cohort_persistence = 0, min_deaths = 100, link = "log"
#' )$gap
model_jump_off <- function(deaths, exposure, ax, bx, kt, gc, cohort_drift, cohort_persistence, min_deaths, link) {
  fitted <- ax
  for (i in seq_len(nrow(ax))) {
    period <- c(kt[i, , dim(kt)[3]] %*% matrix(bx[i, , ], ncol(bx)))
    cohort <- last_year_cohorts(gc[i, ], cohort_drift[i], cohort_persistence[i], ncol(ax))
    fitted[i, ] <- ax[i, ] + period + cohort
  }
  # To jump_off(), the fitted rates are a level that does not move.
  observed <- jump_off(deaths, exposure, fitted, 0, 0, "observed", min_deaths, link) # nolint: object_usage_linter.
  list(status = numeric(nrow(ax)), fitted = fitted, gap = observed$log_m - fitted)
}

# g by age in the last year. The cohorts with no estimate carry on the AR(1) of its changes.
last_year_cohorts <- function(gc, drift, persistence, ages) {
  if (all(is.na(gc))) {
    return(0)
  }
  for (cohort in seq(max(which(!is.na(gc))) + 1, length(gc))) {
    gc[cohort] <- gc[cohort - 1] + drift + persistence * (gc[cohort - 1] - gc[cohort - 2] - drift)
  }
  rev(gc)[seq_len(ages)]
}
