#' @examples
#' ax <- matrix(0.5, 1, 3)
#' combine_sexes(rbind(c(0.2, 0.6, 1)), rbind(c(0.1, 0.4, 1)), ax, ax, boys = 0.512)$q
combine_sexes <- function(male, female, male_ax, female_ax, boys) {
  men <- combined_survivors(male, boys)
  women <- combined_survivors(female, 1 - boys)
  male_deaths <- men * male
  female_deaths <- women * female
  deaths <- male_deaths + female_deaths
  q <- deaths / (men + women)
  q[which(men + women == 0)] <- 1
  ax <- (male_deaths * male_ax + female_deaths * female_ax) / deaths
  none <- which(deaths == 0)
  ax[none] <- (male_ax[none] + female_ax[none]) / 2
  list(status = numeric(nrow(q)), q = q, ax = ax)
}

combined_survivors <- function(q, born) {
  lx <- matrix(born, nrow(q), ncol(q))
  for (x in seq_len(ncol(q) - 1)) {
    lx[, x + 1] <- lx[, x] * (1 - q[, x])
  }
  lx
}
