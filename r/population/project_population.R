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
                               leavers_base = array(0, dim(base)), own_emigrants = array(0, dim(own_fertility))) {
  shape <- dim(survival)
  # Within a year, people are a matrix with a row for each region. Sex s (1 or 2) at age x is in column 2 x + s.
  by_region <- function(x) matrix(x, nrow = shape[2])
  flows <- c("population", "deaths", "immigrants", "emigrants", "internal")
  result <- list(status = numeric(shape[1]), births = array(NA_real_, dim(fertility)), cut = array(0, shape[1:3]))
  for (name in flows) result[[name]] <- array(NA_real_, shape)

  for (i in seq_len(shape[1])) {
    people <- by_region(base[i, , , ])
    for (year in seq_len(shape[3])) {
      assumed <- list(
        survival = by_region(survival[i, , year, , ]), immigrants = by_region(immigrants[i, , year, , ]),
        emigrants = by_region(emigrants[i, , year, , ]), leavers_base = by_region(leavers_base[i, , , ]),
        internal_rate = by_region(internal_rate[i, , , ]) + by_region(moving_rate[i, , year, , ]),
        own_emigrants = matrix(own_emigrants[i, ], nrow(people), ncol(people))
      )
      nation <- if (!is.na(nation_births[i, year])) {
        list(
          births = nation_births[i, year], deaths = c(nation_deaths[i, year, , ]),
          immigrants = c(nation_immigrants[i, year, , ]), emigrants = c(nation_emigrants[i, year, , ])
        )
      }
      rates <- by_region(fertility[i, , year, ])
      done <- cohorts_year(people, assumed, rates, own_fertility[i, ] == 1, nation, boys, fertility_age)
      for (name in flows) result[[name]][i, , year, , ] <- done[[name]]
      result$births[i, , year, ] <- done$births
      result$cut[i, , year] <- rowSums(done$cut)
      people <- done$population
    }
  }
  result
}

# The newborn come last, because births depend on the women at the end of the year.
cohorts_year <- function(people, assumed, fertility, own_fertility, nation, boys, fertility_age = "completed") {
  newborn <- 1:2
  if (!is.null(assumed$leavers_base)) assumed$leavers_base[, newborn] <- 0
  open <- ncol(people) - 1:0
  start <- people[, -open, drop = FALSE]
  start[, open - 2] <- start[, open - 2] + people[, open]
  older <- cohorts_advance(start, -newborn, assumed, nation)

  mothers <- 2 * (14:50) + 2
  # The cohort that reaches an age was a year younger on 1 January.
  in_january <- if (fertility_age == "reached") mothers - 2 else mothers
  births <- fertility * (people[, in_january, drop = FALSE] + older$population[, mothers - 2, drop = FALSE]) / 2
  if (!is.null(nation)) births <- cohorts_scale_births(births, own_fertility, nation$births)
  youngest <- cohorts_advance(rowSums(births) %o% c(boys, 1 - boys), newborn, assumed, nation)
  c(Map(cbind, youngest, older), list(births = births))
}

# Takes the cohorts of some cells through the year.
cohorts_advance <- function(start, cells, assumed, nation) {
  assumed <- lapply(assumed, function(x) x[, cells, drop = FALSE])
  if (!is.null(assumed$leavers_base)) {
    rated <- which(round(assumed$leavers_base, 6) > 0)
    assumed$emigrants[rated] <- assumed$emigrants[rated] * start[rated] / assumed$leavers_base[rated]
  }
  flows <- if (is.null(nation)) {
    cohorts_alone(start, assumed)
  } else {
    cohorts_top_down(start, assumed, lapply(nation[c("deaths", "immigrants", "emigrants")], `[`, cells))
  }
  end <- pmax(start + flows$immigrants - flows$emigrants - flows$deaths, 0)
  mean_rate <- colSums(assumed$internal_rate * cohorts_shares(end))
  internal <- (assumed$internal_rate - mean_rate[col(end)]) * end
  c(flows, list(internal = internal, population = pmax(end + internal, 0)))
}

cohorts_deaths <- function(start, net, survival) pmax((start + net / 2) * (1 - survival), 0)

cohorts_alone <- function(start, assumed) {
  # Any more emigrants would make the end negative.
  most <- assumed$immigrants + 2 * assumed$survival * start / (1 + assumed$survival)
  emigrants <- pmin(assumed$emigrants, most)
  list(
    immigrants = assumed$immigrants, emigrants = emigrants, cut = assumed$emigrants - emigrants,
    deaths = cohorts_deaths(start, assumed$immigrants - emigrants, assumed$survival)
  )
}

# Scaling to the nation ----

cohorts_top_down <- function(start, assumed, nation) {
  weights <- assumed$immigrants
  none <- cohorts_empty(weights)
  weights[, none] <- start[, none]
  weights[, cohorts_empty(weights)] <- 1
  immigrants <- cohorts_shares(weights) * nation$immigrants[col(start)]

  leaving <- cohorts_keep_own(assumed$emigrants, assumed$own_emigrants, nation$emigrants)
  emigrants <- cohorts_share_within(nation$emigrants, leaving, start + immigrants)
  net <- immigrants - emigrants$parts
  deaths <- cohorts_share_within(nation$deaths, cohorts_deaths(start, net, assumed$survival), pmax(start + net, 0))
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
