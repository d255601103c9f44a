# The R side of the worker: turns whatever happens in loader.R's functions into a plain reply.

# R started with utils alone (home.py). Scripts, and any R that they start, get the usual packages in the usual order.
Sys.unsetenv("R_DEFAULT_PACKAGES")
options(defaultPackages = c("datasets", "utils", "grDevices", "graphics", "stats", "methods"))
detach("package:utils")
lapply(union("methods", getOption("defaultPackages")), library, character.only = TRUE)

# A plot in a user's script would otherwise leave Rplots.pdf in their folder.
options(device = function(...) grDevices::pdf(NULL))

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
  files <- as.list(sourced, sorted = TRUE) # nolint: object_usage_linter. It is defined in loader.R.
  list(
    as_utf8(error), as_utf8(utils::head(warnings, 20)), names(versions), unname(versions),
    as.character(names(outputs)), lapply(outputs, as.double), lapply(outputs, shape_of),
    as_utf8(names(files)), as_utf8(as.character(files))
  )
}

as_utf8 <- function(text) iconv(enc2utf8(as.character(text)), "UTF-8", "UTF-8", sub = "byte")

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

series_seen <- new.env() # by routine

# nolint start: object_usage_linter. They are defined in loader.R.
load_routines <- function(our_files, their_files) {
  reply({
    load_scripts(our_files, their_files)
    list()
  })
}

run_routine <- function(name, arguments, identities, wanted) {
  series_seen[[name]] <- sum(series_seen[[name]], NROW(arguments[[1]]))
  # For a few series, compiling one of our routines to byte code takes longer than running it.
  if (series_seen[[name]] < 100 && is.null(attr(routines[[name]], "folder"))) {
    level <- compiler::enableJIT(0)
    on.exit(compiler::enableJIT(level))
  }
  reply(plain_outputs(call_routine(name, arguments, identities), wanted))
}

parameters_of <- function(name) reply(as.list(lacks_default(routines[[name]])))

# A user's own method gives its first output alone, a list of its outputs, or NULL.
run_own <- function(name, arguments, wanted) {
  reply({
    result <- call_routine(name, arguments)
    if (is.atomic(result) && length(result)) result <- stats::setNames(list(result), wanted[1])
    for (other in if (is.data.frame(result)) NULL else setdiff(names(result), wanted)) {
      stop("it returned '", other, "', and its outputs are ", toString(wanted), ". Rename it, or leave it out.")
    }
    if (is.null(result)) list(declined = 1) else plain_outputs(result, wanted)
  })
}
# nolint end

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
