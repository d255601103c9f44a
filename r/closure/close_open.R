#' @examples
#' mx <- rbind(exp(-10 + 0.09 * 0:100))
#' ones <- matrix(1, 1, 101)
#' close_open(mx / (1 + mx / 2), ones / 2, 1000 * mx, 1000 * ones, top = 100, width = ones, open_age = 90)$ax[91]
close_open <- function(q, ax, deaths, person_years, top, width, open_age) {
  age <- seq_len(ncol(q)) - 1
  onwards <- function(counts) rev(cumsum(rev(counts)))
  status <- numeric(nrow(q))
  cut <- rep(NA_real_, nrow(q))
  for (i in seq_len(nrow(q))) {
    dying <- onwards(deaths[i, ])
    lived <- onwards(person_years[i, ])
    unusable <- age[is.na(q[i, ]) | q[i, ] >= 1]
    oldest <- min(open_age, top[i], unusable[unusable >= 65])
    possible <- width[i, ] > 0 & age >= 65 & age <= oldest & round(dying, 6) > 0 & round(lived, 6) > 0
    status[i] <- if (!any(possible)) 1 else if (any(unusable < 65)) 2 else 0
    if (status[i] != 0) next
    cut[i] <- max(age[possible])
    q[i, age >= cut[i]] <- 1
    ax[i, age > cut[i]] <- 0
    ax[i, cut[i] + 1] <- lived[cut[i] + 1] / dying[cut[i] + 1]
  }
  list(status = status, q = q, ax = ax, cut = cut)
}
