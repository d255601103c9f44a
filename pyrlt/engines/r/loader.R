# Loads pyrlt's R scripts and those that replace them. The worker and every reproducer do it with this file.

ours <- new.env(parent = globalenv())
routines <- new.env()
sourced <- new.env() # for each file that a user's script sourced, the name that it used
copies <- new.env() # for such a name, a file to read in its place

routine_name <- function(path) sub("[.][Rr]$", "", basename(path))

load_scripts <- function(our_files, their_files) {
  for (path in our_files) sys.source(path, ours, keep.source = FALSE)
  for (name in routine_name(our_files)) routines[[name]] <- ours[[name]]
  for (path in their_files) routines[[routine_name(path)]] <- load_replacement(normalizePath(path))
}

# Loads a user's script. It sees our routines, but cannot change what the others call.
load_replacement <- function(path) {
  name <- routine_name(path)
  # source() sits one level up, where the rm(list = ls()) that opens many a script cannot remove it.
  above <- new.env(parent = ours)
  theirs <- new.env(parent = above)
  above$source <- function(file, local = FALSE, ...) {
    # What a script takes for the global environment is its own.
    where <- if (isTRUE(local)) parent.frame() else if (is.environment(local)) local else theirs
    if (is.character(file)) {
      if (!is.null(copies[[file]])) file <- copies[[file]]
      if (!file.exists(file)) stop("source() cannot find '", file, "' from ", getwd(), ".", call. = FALSE)
      sourced[[normalizePath(file)]] <- file
    }
    source_any_encoding(file, local = where, ...)
  }
  tryCatch(
    source_any_encoding(path, local = theirs, chdir = TRUE),
    error = function(e) stop("in ", basename(path), ": ", conditionMessage(e), call. = FALSE)
  )
  if (!is.function(theirs[[name]])) stop(basename(path), " must define the function ", name, "().", call. = FALSE)
  structure(theirs[[name]], folder = dirname(path))
}

# Sources a file in UTF-8 or Latin-1. Scripts written on Windows before R 4.2 are seldom UTF-8.
source_any_encoding <- function(file, ..., encoding = NULL) {
  if (is.null(encoding)) {
    latin <- is.character(file) && !all(validUTF8(readLines(file, warn = FALSE)))
    encoding <- if (latin) "latin1" else getOption("encoding")
  }
  base::source(file, ..., encoding = encoding)
}

# Calls a routine. A user's may ask for `identities`.
call_routine <- function(name, arguments, identities = list()) {
  routine <- routines[[name]]
  if (is.null(attr(routine, "folder"))) {
    return(call_with(routine, arguments))
  }
  before <- setwd(attr(routine, "folder"))
  on.exit(setwd(before))
  named <- names(formals(routine))
  # An argument with a default keeps it, and one of the contract keeps its meaning.
  asked <- setdiff(named[lacks_default(routine)], c("...", names(arguments)))
  unknown <- setdiff(asked, names(identities))
  advice <- paste0(
    "pyrlt has no argument ", paste0("'", unknown, "'", collapse = " or "), " for ", name, "(). There are: ",
    toString(union(names(arguments), names(identities))), ". Use one of those, or give yours a default."
  )
  # R lets a function do without an argument that it never uses, so such a script still runs.
  result <- withCallingHandlers(
    call_with(routine, c(arguments, identities[intersect(asked, names(identities))])),
    error = function(e) if (length(unknown)) stop(advice, " R said: ", conditionMessage(e), call. = FALSE)
  )
  if (length(unknown)) warning(advice, call. = FALSE)
  if (name == "lee_carter") with_usual_constraints(result, dim(arguments$deaths)) else result
}

lacks_default <- function(routine) {
  vapply(formals(routine), function(default) is.name(default) && !nzchar(default), TRUE)
}

call_with <- function(routine, arguments) {
  # A script gets only the arguments that it names, or all of them through `...`.
  named <- names(formals(routine))
  if (!"..." %in% named) arguments <- arguments[names(arguments) %in% named]
  # Called on symbols, so that a condition does not carry the data along.
  eval(as.call(c(routine, sapply(names(arguments), as.name, simplify = FALSE))), arguments)
}

# Restates a Lee-Carter fit so that the bx add up to 1 and the kt to 0. No ax + bx kt changes.
# `shape` is series x year x age. A result of another shape is left as it is, for the engine to describe.
with_usual_constraints <- function(fit, shape) {
  if (!is.list(fit)) {
    return(fit)
  }
  parts <- Map(series_rows, fit[c("ax", "bx", "kt")], shape[1], shape[c(3, 3, 2)])
  if (any(vapply(parts, is.null, TRUE))) {
    return(fit)
  }
  scale <- rowSums(parts$bx, na.rm = TRUE)
  level <- rowMeans(parts$kt)
  # A fit that meets the constraints keeps its last digits.
  keep <- !is.finite(level / scale) | !is.finite(scale) | (abs(scale - 1) < 1e-12 & abs(level) < 1e-12)
  scale[keep] <- 1
  level[keep] <- 0
  fit[names(parts)] <- list(parts$ax + parts$bx * level, parts$bx / scale, (parts$kt - level) * scale)
  fit
}

# Returns numbers as a matrix of that size, or NULL if they have another.
series_rows <- function(x, rows, columns) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.numeric(x) && length(dim(x)) < 2 && rows == 1) x <- matrix(x, 1)
  if (is.numeric(x) && identical(dim(x), c(rows, columns))) x
}
