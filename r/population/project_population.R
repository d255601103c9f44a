#' @examples
#' cohorts <- function(value) array(value, c(1, 1, 2, 2, 101))
#' alone <- array(NA, c(1, 2, 2, 101))
#' project_population(
#'   base = array(1000, c(1, 1, 2, 101)), survival = cohorts(0.99), fertility = array(0.04, c(1, 1, 2, 37)),
#'   immigrants = cohorts(5), emigrants = cohorts(3), internal_rate = array(0, c(1, 1, 2, 101)),
#'   own_fertility = rbind(0), nation_births = rbind(c(NA, NA)), nation_deaths = alone, nation_immigrants = alone,
#'   nation_emigrants = alone, boys = 0.512
#' )$population[1, 1, , , 1]
project_population <- function(base, survival, fertility, immigrants, emigrants, internal_rate, own_fertility,
                               nation_births, nation_deaths, nation_immigrants, nation_emigrants, boys,
                               fertility_age = "completed", moving_rate = array(0, dim(survival)),
                               leavers_base = array(0, dim(base)), own_emigrants = array(0, dim(own_fertility)),
                               proportion = array(0, dim(survival)), additions = array(0, dim(survival)),
                               leaving_rate = array(0, dim(base)), destination_share = NULL,
                               open_survival = array(NA_real_, dim(survival)[1:4]),
                               yearly_boys = array(NA_real_, dim(nation_births)), youngest_mother = 14,
                               mothers = "mean", timing = "evenly", infants_at_risk = 1, boys_from_girls = 0) {
  shape <- dim(survival)
  # Within a year, people are a matrix with a row for each region. Sex s (1 or 2) at age x is in column 2 x + s.
  by_region <- function(x) matrix(x, nrow = shape[2])
  flows <- c("population", "deaths", "immigrants", "emigrants", "internal")
  result <- list(status = numeric(shape[1]))
  for (name in flows) result[[name]] <- array(NA_real_, shape)
  for (name in c("births", "women")) result[[name]] <- array(NA_real_, dim(fertility))
  for (name in c("cut", "short")) result[[name]] <- array(NA_real_, shape[1:3])
  rules <- list(
    by_cohort = fertility_age == "reached", mother_ages = seq(youngest_mother, length.out = dim(fertility)[4]),
    mothers = mothers, timing = timing, infants_at_risk = infants_at_risk == 1,
    boys_from_girls = boys_from_girls == 1
  )

  for (i in seq_len(shape[1])) {
    people <- by_region(base[i, , , ])
    shares <- if (any(leaving_rate[i, , , ] > 0)) {
      array(destination_share[i, , , , ], c(dim(destination_share)[2], dim(people)))
    }
    for (year in seq_len(shape[3])) {
      assumed <- list(
        survival = by_region(survival[i, , year, , ]), immigrants = by_region(immigrants[i, , year, , ]),
        emigrants = by_region(emigrants[i, , year, , ]), proportion = by_region(proportion[i, , year, , ]),
        leavers_base = by_region(leavers_base[i, , , ]), leaving_rate = by_region(leaving_rate[i, , , ]),
        internal_rate = by_region(internal_rate[i, , , ]) + by_region(moving_rate[i, , year, , ]),
        own_emigrants = matrix(own_emigrants[i, ], nrow(people), ncol(people))
      )
      nation <- if (!is.na(nation_births[i, year])) {
        list(
          births = nation_births[i, year], deaths = c(nation_deaths[i, year, , ]),
          immigrants = c(nation_immigrants[i, year, , ]), emigrants = c(nation_emigrants[i, year, , ])
        )
      }
      births <- list(
        rates = by_region(fertility[i, , year, ]), own = own_fertility[i, ] == 1,
        boys = if (is.na(yearly_boys[i, year])) boys else yearly_boys[i, year]
      )
      assumed <- cohorts_conventions(people, assumed, by_region(open_survival[i, , year, ]), births$boys, rules)
      done <- cohorts_year(people, assumed, births, nation, shares, rules)
      added <- done$population + by_region(additions[i, , year, , ])
      people <- done$population <- pmax(added, 0)
      for (name in flows) result[[name]][i, , year, , ] <- done[[name]]
      for (name in c("births", "women")) result[[name]][i, , year, ] <- done[[name]]
      result$cut[i, , year] <- rowSums(done$cut)
      result$short[i, , year] <- rowSums(people - added)
    }
  }
  result
}

# From completed age to the age reached. The newborn's cells are left empty.
cohorts_older <- function(people) {
  open <- ncol(people) - 1:0
  older <- cbind(0, 0, people[, -open, drop = FALSE])
  older[, open] <- older[, open] + people[, open]
  older
}

cohorts_as_counts <- function(assumed, people) {
  net <- assumed$proportion * people
  assumed$immigrants <- assumed$immigrants + pmax(net, 0)
  assumed$emigrants <- assumed$emigrants + pmax(-net, 0)
  assumed$proportion[] <- 0
  assumed
}

# Adds the shares of each flow that come or go before death strikes, and settles the last cohort's survival.
cohorts_conventions <- function(people, assumed, open_survival, boys, rules) {
  early <- array(if (rules$timing == "evenly") 0.5 else 0, dim(people))
  if (!rules$infants_at_risk) early[, 1:2] <- 0
  assumed$early_immigrants <- assumed$early_emigrants <- early
  if (rules$timing == "halves") {
    assumed <- cohorts_as_counts(assumed, people)
    people <- pmax(people + (assumed$immigrants - assumed$emigrants) / 2, 0)
    for (flow in c("immigrants", "emigrants")) {
      in_january <- cohorts_older(assumed[[flow]] / 2)
      assumed[[flow]] <- in_january + assumed[[flow]] / 2
      if (rules$boys_from_girls) {
        as_births <- ifelse(assumed$survival[, 2] > 0, assumed[[flow]][, 2] / assumed$survival[, 2] / (1 - boys), 0)
        assumed[[flow]][, 1] <- assumed[[flow]][, 1] + as_births * boys * assumed$survival[, 1]
      }
      assumed[[paste0("early_", flow)]] <- ifelse(assumed[[flow]] > 0, in_january / assumed[[flow]], 0)
    }
  }
  open <- ncol(people) - 1:0
  entering <- people[, open - 2]
  survivors <- entering * assumed$survival[, open] + people[, open] * open_survival
  both <- entering + people[, open]
  assumed$survival[, open] <- ifelse(!is.na(open_survival) & both > 0, survivors / both, assumed$survival[, open])
  assumed
}

# The newborn come last, because births depend on the women at the end of the year.
cohorts_year <- function(people, assumed, births, nation, shares, rules) {
  newborn <- 1:2
  assumed$leavers_base[, newborn] <- 0
  start <- cohorts_older(people)
  older <- cohorts_advance(start[, -newborn, drop = FALSE], -newborn, assumed, nation, shares)

  female <- 2 * rules$mother_ages + 2
  in_january <- (if (rules$by_cohort) start else people)[, female, drop = FALSE]
  women <- switch(rules$mothers,
    mean = (in_january + older$population[, female - 2, drop = FALSE]) / 2,
    survivors = (in_january + (start * assumed$survival)[, female, drop = FALSE]) / 2,
    start = in_january
  )
  born <- births$rates * women
  if (!is.null(nation)) born <- cohorts_scale_births(born, births$own, nation$births)
  youngest <- cohorts_advance(rowSums(born) %o% c(births$boys, 1 - births$boys), newborn, assumed, nation, shares)
  c(Map(cbind, youngest, older), list(births = born, women = women))
}

# Takes the cohorts of some cells through the year.
cohorts_advance <- function(start, cells, assumed, nation, shares) {
  assumed <- lapply(assumed, function(x) x[, cells, drop = FALSE])
  rated <- which(round(assumed$leavers_base, 6) > 0)
  assumed$emigrants[rated] <- assumed$emigrants[rated] * start[rated] / assumed$leavers_base[rated]
  flows <- if (is.null(nation)) {
    cohorts_alone(start, cohorts_as_counts(assumed, start))
  } else {
    totals <- lapply(nation[c("deaths", "immigrants", "emigrants")], `[`, cells)
    assumed$emigrants <- cohorts_keep_own(assumed$emigrants, assumed$own_emigrants, totals$emigrants)
    cohorts_top_down(start, cohorts_as_counts(assumed, start), totals)
  }
  end <- pmax(start + flows$immigrants - flows$emigrants - flows$deaths, 0)
  moved <- if (is.null(shares)) end else cohorts_moved(end, assumed$leaving_rate, shares[, , cells, drop = FALSE])
  mean_rate <- colSums(assumed$internal_rate * cohorts_shares(moved))
  moved <- pmax(moved * (1 + assumed$internal_rate - mean_rate[col(moved)]), 0)
  c(flows, list(internal = moved - end, population = moved))
}

# `shares` is origin x destination x cell, with one origin for a pool.
cohorts_moved <- function(people, rate, shares) {
  leavers <- people * rate
  senders <- if (nrow(shares) == 1) rbind(colSums(leavers)) else leavers
  people - leavers + colSums(sweep(shares, c(1, 3), senders, "*"))
}

cohorts_deaths <- function(start, immigrants, emigrants, assumed) {
  at_risk <- start + assumed$early_immigrants * immigrants - assumed$early_emigrants * emigrants
  pmax(at_risk, 0) * (1 - assumed$survival)
}

cohorts_alone <- function(start, assumed) {
  # Any more emigrants would make the end negative. Each takes less than one from it, as some would have died.
  with_none <- start + assumed$immigrants - cohorts_deaths(start, assumed$immigrants, 0, assumed)
  each_takes <- 1 - assumed$early_emigrants * (1 - assumed$survival)
  emigrants <- pmin(assumed$emigrants, start + assumed$immigrants, ifelse(each_takes > 0, with_none / each_takes, Inf))
  list(
    immigrants = assumed$immigrants, emigrants = emigrants, cut = assumed$emigrants - emigrants,
    deaths = cohorts_deaths(start, assumed$immigrants, emigrants, assumed)
  )
}

# Scaling to the nation ----

cohorts_top_down <- function(start, assumed, nation) {
  weights <- assumed$immigrants
  none <- cohorts_empty(weights)
  weights[, none] <- start[, none]
  weights[, cohorts_empty(weights)] <- 1
  immigrants <- cohorts_shares(weights) * nation$immigrants[col(start)]

  emigrants <- cohorts_share_within(nation$emigrants, assumed$emigrants, start + immigrants)
  present <- pmax(start + immigrants - emigrants$parts, 0)
  deaths <- cohorts_share_within(nation$deaths, cohorts_deaths(start, immigrants, emigrants$parts, assumed), present)
  list(immigrants = immigrants, emigrants = emigrants$parts, cut = emigrants$excess, deaths = deaths$parts)
}

# Some regions keep their emigrants, in the cells where the nation has more than theirs and other regions have some.
cohorts_keep_own <- function(emigrants, own, totals) {
  if (!any(own == 1)) {
    return(emigrants)
  }
  left <- totals - colSums(emigrants * own)
  others <- colSums(emigrants * (1 - own))
  factor <- ifelse(round(left, 6) > 0 & round(others, 6) > 0, left / others, 1)
  emigrants * ifelse(own == 1, 1, factor[col(emigrants)])
}

# The cells in which the regions together have nobody.
cohorts_empty <- function(people) which(round(colSums(people), 6) <= 0)

# Each region's share of each cell; 0 in a cell that has nobody.
cohorts_shares <- function(people) {
  totals <- colSums(people)
  people / replace(totals, totals == 0, 1)[col(people)]
}

# Shares totals by the weights, up to each region's limit. What is over goes by the room that is left.
cohorts_share_within <- function(totals, weights, limit) {
  weights[, cohorts_empty(weights)] <- 0
  proportional <- cohorts_shares(weights) * totals[col(weights)]
  first <- pmin(proportional, limit)
  over <- pmax(totals - colSums(first), 0)
  parts <- pmin(first + cohorts_shares(limit - first) * over[col(weights)], limit)
  list(parts = parts, excess = proportional - first)
}

cohorts_scale_births <- function(births, own, total) {
  if (isTRUE(round(sum(births), 6) <= 0)) {
    return(array(total / length(births), dim(births)))
  }
  left <- total - sum(births[own, ])
  others <- sum(births[!own, ])
  if (!isTRUE(round(left, 6) > 0 && round(others, 6) > 0)) {
    return(births * total / sum(births))
  }
  births * ifelse(own, 1, left / others)
}
