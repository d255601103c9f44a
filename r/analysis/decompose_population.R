#' @include life_table.R survival_ratios.R
#' @examples
#' cohorts <- function(first, second = first) array(c(first, second), c(1, 2, 1, 2, 1, 101))
#' events <- function(first, second = first) array(c(first, second), c(1, 2, 1, 2, 1))
#' decompose_population(
#'   base = array(100, c(1, 2, 1, 2, 101)), population = cohorts(100, 101), births = events(100), deaths = events(100),
#'   immigrants = events(0, 101), emigrants = events(0), additions = events(0), arrivals = cohorts(0),
#'   leavers = cohorts(0), fertility = array(0.02, c(1, 2, 1, 1, 101)), q = cohorts(0.01), ax = cohorts(0.5),
#'   assumed_immigrants = cohorts(0, 1), assumed_emigrants = cohorts(0), leavers_base = cohorts(0),
#'   changed = array(1, c(1, 4, 1)), one_base_year = 1
#' )$parts[1, , , 1]
decompose_population <- function(base, population, births, deaths, immigrants, emigrants, additions, arrivals, leavers,
                                 fertility, q, ax, assumed_immigrants, assumed_emigrants, leavers_base, changed,
                                 one_base_year) {
  causes <- dim(changed)[2]
  years <- dim(changed)[3]
  areas <- dim(base)[3]
  parts <- array(NA_real_, c(nrow(base), causes, 2, years))
  remainder <- array(NA_real_, c(nrow(base), 2, years))
  events <- list(births = births, deaths = deaths, immigrants = immigrants, emigrants = emigrants, added = additions)
  # A mixture takes each cause from run 1 or 2. People are a matrix with a column for each age, and a row for each
  # run or mixture, within the areas, within the sexes.
  mixtures <- as.matrix(expand.grid(rep(list(1:2), causes)))
  rows <- do.call(rbind, lapply(seq_len(2 * areas) - 1, function(block) mixtures + 2 * block))
  shapley <- decompose_weights(mixtures == 2)
  region <- function(people) array(rowSums(people), c(nrow(people) / areas / 2, areas, 2))[, 1, ]

  for (i in seq_len(nrow(base))) {
    of_year <- function(x) matrix(x[i, , , , year, ], nrow = 4 * areas)
    january <- matrix(base[i, , , , ], nrow = 4 * areas)
    people <- january[rows[, 1], ]
    # A run turns its emigrants into rates by its base, so another base of the same year gives other rates.
    size <- pmax(decompose_older(january), 1)
    rebased <- if (one_base_year == 1) size[rows[, 4], ] / size[rows[, 1], ] else 1
    for (year in seq_len(years)) {
      december <- of_year(population)
      bearing <- matrix(fertility[i, , , year, ], nrow = 2 * areas)
      assumed <- list(
        fertility = rbind(bearing, bearing), survival = decompose_survival(of_year(q), of_year(ax)),
        immigrants = of_year(assumed_immigrants), emigrants = of_year(assumed_emigrants),
        leavers_base = of_year(leavers_base), arrivals = of_year(arrivals), leavers = of_year(leavers)
      )
      rates <- decompose_rates(january, december, lapply(events, function(x) c(x[i, , , , year])), assumed, areas)
      people <- decompose_year(people, rates, rebased, rows, areas)

      totals <- region(people)
      own <- crossprod(shapley, sweep(totals, 2, totals[1, ])) * changed[i, , year]
      remainder[i, , year] <- region(december[c(FALSE, TRUE), ] - december[c(TRUE, FALSE), ]) - colSums(own)
      shares <- proportions((abs(own) + 0.01) * changed[i, , year], 2)
      parts[i, , , year] <- own + sweep(shares, 2, remainder[i, , year], `*`)
      january <- december
    }
  }
  list(status = numeric(nrow(base)), parts = parts, remainder = remainder)
}

# Mixture by cause: the share of all orders of the causes in which that cause leads to the mixture, or, with a minus
# sign, away from it.
decompose_weights <- function(second) {
  others <- rowSums(second) - second
  ifelse(second, 1, -1) * factorial(others) * factorial(ncol(second) - 1 - others) / factorial(ncol(second))
}

decompose_survival <- function(q, ax) {
  survival_ratios(life_table(q, ax, radix = 1)$Lx)$survival # nolint: object_usage_linter. See @include.
}

# The rates that take each run from its January to its December.
decompose_rates <- function(january, december, events, assumed, areas) {
  start <- decompose_older(january)
  start[, 1] <- events$births

  rated <- round(assumed$leavers_base, 6) > 0 & col(start) > 1
  leaving <- ifelse(rated, assumed$emigrants / assumed$leavers_base, 0)
  counts <- assumed$emigrants * !rated
  to_emigrants <- decompose_scale(events$emigrants, counts + leaving * start)
  rates <- list(
    leaving = leaving * to_emigrants,
    migrants = assumed$immigrants * decompose_scale(events$immigrants, assumed$immigrants) - counts * to_emigrants
  )
  at_risk <- pmax(start + (rates$migrants - rates$leaving * start) / 2, 0)
  dying <- 1 - assumed$survival
  rates$dying <- pmin(dying * decompose_scale(events$deaths, dying * at_risk), 1)

  left <- decompose_left(start, rates)
  rates$added <- decompose_additions(events$added, december - left - (assumed$arrivals - assumed$leavers), left)
  elsewhere <- decompose_elsewhere(left, areas)
  rates$arriving <- assumed$arrivals / pmax(elsewhere, 1)
  moves <- december - left - rates$added - rates$arriving * elsewhere
  rates$moving <- pmax(pmin(moves / pmax(left, 1), 1), -1)
  rates$moved <- moves - rates$moving * left
  women <- decompose_women(january, december - rates$added)
  rates$fertility <- assumed$fertility * decompose_scale(events$births, assumed$fertility * women)
  rates
}

decompose_additions <- function(total, unexplained, left) {
  same_sign <- pmax(unexplained * sign(total), 0)
  added <- same_sign * sign(total) * pmin(decompose_scale(abs(total), same_sign), 1)
  added <- added + left * decompose_scale(total - rowSums(added), left)
  alone <- abs(total) > 0.01 & abs(rowSums(unexplained) - total) < 0.01
  added[alone, ] <- unexplained[alone, ]
  added
}

# Takes every mixture through a year. The newborn come last, because births depend on the women at its end.
decompose_year <- function(people, rates, rebased, rows, areas) {
  cause <- c(fertility = 2, dying = 3, migrants = 4, leaving = 4, moving = 4, arriving = 4, moved = 4)
  cause["added"] <- ncol(rows)
  mixed <- Map(function(rate, column) rate[rows[, column], ], rates[names(cause)], cause)
  mixed$leaving <- mixed$leaving * rebased
  advance <- function(start, own) {
    left <- decompose_left(start, own)
    pmax(left * (1 + own$moving) + own$arriving * decompose_elsewhere(left, areas) + own$moved + own$added, 0)
  }
  end <- advance(decompose_older(people), mixed)
  births <- rowSums(mixed$fertility * decompose_women(people, end - mixed$added))
  end[, 1] <- advance(births, lapply(mixed, function(x) x[, 1]))
  end
}

decompose_left <- function(start, rates) {
  net <- rates$migrants - rates$leaving * start
  pmax(start + net - rates$dying * (start + net / 2), 0)
}

# Those of the last area who are not in each.
decompose_elsewhere <- function(people, areas) {
  by_area <- array(people, c(NROW(people) / areas / 2, areas, 2 * NCOL(people)))
  pmax(c(by_area[, rep(areas, areas), ]) - people, 0)
}

decompose_older <- function(people) {
  last <- ncol(people)
  cbind(0, people[, seq_len(last - 2)], people[, last - 1] + people[, last])
}

# The mean of the women at both ends of the year, in the rows of the boys and again in those of the girls.
decompose_women <- function(january, december) {
  female <- rep(nrow(january) / 2 + seq_len(nrow(january) / 2), 2)
  cbind(0, january[female, -1] + december[female, -1]) / 2
}

# The factor that brings each row to its total; 0 for a row with nothing in it.
decompose_scale <- function(total, by_age) {
  ifelse(round(rowSums(by_age), 6) > 0, total / rowSums(by_age), 0)
}
