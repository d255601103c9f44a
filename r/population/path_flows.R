#' @examples
#' cohorts <- function(value) array(value, c(1, 1, 2, 101))
#' path_flows(
#'   fertility = array(0.04, c(1, 1, 37)), immigrants = cohorts(5), emigrants = cohorts(3), moving_rate = cohorts(0),
#'   fertility_deviation = rbind(0.1), migration_deviation = rbind(0.002), moving_deviation = rbind(0),
#'   people = 202000, nation = array(1000, c(1, 2, 101)), net = cohorts(2)
#' )$immigrants[1, 1, , 1]
path_flows <- function(fertility, immigrants, emigrants, moving_rate, fertility_deviation, migration_deviation,
                       moving_deviation, people, nation, net) {
  n <- nrow(fertility)
  # These matrices have a column for each sex and age.
  nation <- matrix(nation, n)
  size <- matrix(colMeans(aperm(abs(net), c(2, 1, 3, 4)), na.rm = TRUE), n)
  size[is.na(size)] <- 0
  none <- round(rowSums(size), 6) <= 0
  size[none, ] <- nation[none, ]
  share <- size / ifelse(rowSums(size) > 0, rowSums(size), 1)
  per_head <- ifelse(round(nation, 6) > 0, share * rowSums(nation) / nation, 0)

  spread <- function(yearly, cells) c(yearly) * c(cells[rep(seq_len(n), ncol(yearly)), ])
  list(
    status = numeric(n),
    fertility = fertility * exp(c(fertility_deviation)),
    immigrants = immigrants + spread(pmax(migration_deviation, 0) * c(people), share),
    emigrants = emigrants + spread(pmax(-migration_deviation, 0) * c(people), share),
    moving_rate = moving_rate + pmin(pmax(spread(moving_deviation, per_head), -0.25), 0.25)
  )
}
