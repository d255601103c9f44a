#' @examples
#' first <- rbind(c(1, 0.8, 0.4))
#' second <- rbind(c(1, 0.9, 0.5))
#' arriaga(first, first - 0.1, second, second - 0.1)$total[1, 1, ]
arriaga <- function(first_lx, first_Lx, second_lx, second_Lx) { # nolint: object_name_linter.
  gap <- arriaga_per_survivor(arriaga_onwards(second_Lx), second_lx) -
    arriaga_per_survivor(arriaga_onwards(first_Lx), first_lx)
  # The years that the first table's survivors would gain from each age on, and within it.
  gained_onwards <- first_lx * gap
  gained <- gained_onwards - cbind(gained_onwards[, -1, drop = FALSE], 0)
  gained_within <- first_lx * (arriaga_per_survivor(second_Lx, second_lx) - arriaga_per_survivor(first_Lx, first_lx))

  total <- arriaga_by_indicator(gained, first_lx)
  direct <- arriaga_by_indicator(gained_within, first_lx)
  list(status = numeric(nrow(first_lx)), direct = direct, indirect = total - direct, total = total)
}

arriaga_per_survivor <- function(years, lx) {
  replace(years / lx, which(lx <= 0), 0)
}

# T from L.
arriaga_onwards <- function(years) {
  for (x in rev(seq_len(ncol(years) - 1))) {
    years[, x] <- years[, x] + years[, x + 1]
  }
  years
}

# Series by indicator by age: the years per survivor at 0 and at 65. Younger ages have no part.
arriaga_by_indicator <- function(years, lx) {
  from <- c(0, 65)
  parts <- array(0, c(nrow(lx), length(from), ncol(lx)))
  for (k in which(from < ncol(lx))) {
    at <- seq.int(from[k] + 1, ncol(lx))
    parts[, k, at] <- arriaga_per_survivor(years[, at], lx[, rep(at[1], length(at))])
  }
  parts
}
