#' @examples
#' count_moves(
#'   people = array(1000, c(1, 2, 3, 2, 4)), leaving_rate = array(c(0.02, 0.04), c(1, 2, 2, 4)),
#'   destination_share = array(0.5, c(1, 1, 2, 2, 4))
#' )$arrivals[1, , 1, 1, ]
count_moves <- function(people, leaving_rate, destination_share) {
  leavers <- arrivals <- sweep(people, c(1, 2, 4, 5), leaving_rate, "*")
  regions <- dim(people)[2]
  origins <- dim(destination_share)[2]
  cells <- expand.grid(series = seq_len(nrow(people)), sex = seq_len(dim(people)[4]), age = seq_len(dim(people)[5]))
  for (cell in asplit(cells, 1)) {
    left <- matrix(leavers[cell[1], , , cell[2], cell[3]], nrow = regions)
    share <- matrix(destination_share[cell[1], , , cell[2], cell[3]], nrow = origins)
    arrivals[cell[1], , , cell[2], cell[3]] <- crossprod(share, if (origins > 1) left else rbind(colSums(left)))
  }
  list(status = numeric(nrow(people)), leavers = leavers, arrivals = arrivals)
}
