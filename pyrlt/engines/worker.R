# The R side of the worker: loads the routines, calls one, and turns whatever happens into a plain reply.

ours <- new.env(parent = globalenv())
routines <- new.env()

# The order of the entries is what worker.py reads.
reply <- function(work) {
  warnings <- character()
  error <- character()
  outputs <- withCallingHandlers(
    tryCatch(work, error = function(e) {
      error <<- paste0(conditionMessage(e), " ")
      list()
    }),
    warning = function(w) {
      warnings <<- union(warnings, conditionMessage(w))
      tryInvokeRestart("muffleWarning")
    }
  )
  versions <- c(R = as.character(getRversion()), attr(outputs, "versions"), loaded_versions())
  list(
    as_utf8(error), as_utf8(utils::head(warnings, 20)), names(versions), unname(versions),
    as.character(names(outputs)), lapply(outputs, as.double), lapply(outputs, shape_of)
  )
}

as_utf8 <- function(text) iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "byte")

shape_of <- function(x) as.double(if (is.null(dim(x))) length(x) else dim(x))

version_of <- function(package) as.character(utils::packageVersion(package))

loaded_versions <- function() {
  part_of_r <- c(
    "base", "compiler", "datasets", "graphics", "grDevices", "grid", "methods", "parallel", "splines", "stats",
    "stats4", "tools", "utils"
  )
  vapply(setdiff(loadedNamespaces(), part_of_r), function(name) unname(getNamespaceVersion(name)), "")
}

installed_versions <- function(packages) {
  there <- packages[vapply(packages, function(name) nzchar(system.file(package = name)), TRUE)]
  reply(structure(list(), versions = vapply(there, version_of, "")))
}

routine_name <- function(path) sub("[.][Rr]$", "", basename(path))

load_routines <- function(our_files, their_files) {
  reply({
    for (path in our_files) sys.source(path, ours, keep.source = FALSE)
    for (name in routine_name(our_files)) routines[[name]] <- ours[[name]]
    for (path in their_files) routines[[routine_name(path)]] <- load_replacement(path)
    list()
  })
}

# A user's script sees our routines, but cannot change what the others call.
load_replacement <- function(path) {
  name <- routine_name(path)
  theirs <- new.env(parent = ours)
  # A plain source("legacy.R") in the script should land beside it, and not in the global environment.
  theirs$source <- function(file, local = TRUE, ...) base::source(file, local = theirs, ...)
  tryCatch(
    base::source(path, local = theirs, chdir = TRUE),
    error = function(e) stop(basename(path), ": ", conditionMessage(e), call. = FALSE)
  )
  if (!is.function(theirs[[name]])) stop(basename(path), " must define the function ", name, "().", call. = FALSE)
  structure(theirs[[name]], folder = dirname(path))
}

call_routine <- function(name, arguments, wanted) {
  routine <- routines[[name]]
  if (!is.null(attr(routine, "folder"))) {
    before <- setwd(attr(routine, "folder"))
    on.exit(setwd(before))
  }
  # A script gets only the arguments that it names, so it keeps working when a routine gains a setting.
  named <- names(formals(routine))
  if (!"..." %in% named) arguments <- arguments[names(arguments) %in% named]
  # Called on symbols, so that a condition does not carry the data along.
  call <- as.call(c(routine, sapply(names(arguments), as.name, simplify = FALSE)))
  reply(plain_outputs(eval(call, arguments), wanted))
}

plain_outputs <- function(result, wanted) {
  if (!is.list(result) || is.null(names(result))) {
    stop("it must return a named list, but returned a ", class(result)[1], ".", call. = FALSE)
  }
  result <- Filter(Negate(is.null), as.list(result)[intersect(wanted, names(result))])
  for (name in names(result)) {
    if (is.data.frame(result[[name]])) result[[name]] <- as.matrix(result[[name]])
    if (!is.numeric(result[[name]]) && !is.logical(result[[name]])) {
      stop("its output '", name, "' must be numbers, but is a ", class(result[[name]])[1], ".", call. = FALSE)
    }
  }
  result
}
