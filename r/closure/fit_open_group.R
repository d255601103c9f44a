#' @examples
#' m <- stats::plogis(-10 + 0.1 * 0:109)
#' fit_open_group(rbind(c(m / (1 + m / 2), 1)), 85, 2600, 10000, rbind(c(9800, 9900, 10000)), 0)$tilt
fit_open_group <- function(q, top, deaths, person_years, people, parent_tilt) {
  fits <- lapply(seq_len(nrow(q)), function(i) {
    open_group_fit(q[i, ], top[i], deaths[i], person_years[i], open_group_growth(people[i, ]), parent_tilt[i])
  })
  stacked <- function(name) do.call(rbind, lapply(fits, `[[`, name))
  c(
    sapply(c("status", "tilt", "growth", "weight"), function(name) c(stacked(name)), simplify = FALSE),
    sapply(c("q", "deaths", "person_years", "error"), stacked, simplify = FALSE)
  )
}

# The mean yearly change of the log, less the seams that a census or a new border leaves in the estimates.
open_group_growth <- function(people) {
  people[which(round(people, 6) <= 0)] <- NA
  change <- diff(log(people))
  before <- c(NA, change)[seq_along(change)]
  after <- c(change, NA)[-1]
  beyond <- pmax(change - pmax(before, after, na.rm = TRUE), pmin(before, after, na.rm = TRUE) - change)
  seam <- !is.na(beyond) & beyond > 0.03 + 3 / sqrt(people[seq_along(change)])
  kept <- change[!is.na(change) & !seam]
  if (length(kept)) min(max(mean(kept), -0.1), 0.1) else 0
}

open_group_fit <- function(q, top, deaths, person_years, growth, parent_tilt) {
  prior_deaths <- 50
  group <- seq(top + 1, length(q))
  step <- seq_along(group)
  given <- q[group]
  logit <- stats::qlogis(pmin(pmax(given / (1 - given / 2), 1e-300), 0.999))
  discount <- exp(-growth * step)
  stable <- function(tilt) {
    m <- stats::plogis(logit + tilt * step)
    tilted <- m / (1 + m / 2)
    tilted[given >= 1] <- 1
    alive <- cumprod(c(1, 1 - tilted))[step] * discount
    list(q = tilted, deaths = alive * tilted, person_years = alive * (1 - tilted / 2))
  }
  rate <- function(tilt) {
    population <- stable(tilt)
    sum(population$deaths) / sum(population$person_years)
  }

  # At the lower bound, mortality still rises with age.
  bounds <- c(min(0, 0.02 - (logit[2] - logit[1])), 1)
  tilt <- min(max(parent_tilt, bounds[1]), bounds[2])
  known <- !is.na(deaths) && isTRUE(round(person_years, 6) > 0)
  counted <- if (known) deaths else 0
  target <- (counted + prior_deaths) / ((if (known) person_years else 0) + prior_deaths / rate(tilt))
  gap <- function(tilt) log(rate(tilt) / target)
  if (known) {
    ends <- vapply(bounds, gap, numeric(1))
    tilt <- if (prod(ends) < 0) {
      stats::uniroot(gap, bounds, f.lower = ends[1], f.upper = ends[2], tol = 1e-13)$root
    } else {
      bounds[which.min(abs(ends))]
    }
  }

  fitted <- stable(tilt)
  q[group] <- fitted$q
  spread <- function(total, shares) c(numeric(top), total * shares / sum(shares))
  alive <- cumprod(c(1, 1 - q))
  at_start <- alive[c(0, 65) + 1]
  years <- ifelse(at_start > 0, sum(alive[group] * (1 - fitted$q / 2)) / at_start, 0)
  relative_error <- 1 / sqrt(counted + prior_deaths)
  list(
    status = as.double(abs(gap(tilt)) > 5 * relative_error),
    q = q,
    tilt = tilt,
    growth = growth,
    weight = counted / (counted + prior_deaths),
    deaths = spread(counted, fitted$deaths),
    person_years = spread(if (is.na(person_years)) 0 else person_years, fitted$person_years),
    error = years * if (known) relative_error else 0
  )
}
