# Runs before a user's whole script, through R_TESTS, which leaves their profiles and the script as they are.
# It leads setwd() to the scratch copy of the script's folder, and reports what the script loaded.

local({
  original <- Sys.getenv("PYRLT_ORIGINAL")
  copy <- Sys.getenv("PYRLT_COPY")
  report <- Sys.getenv("PYRLT_REPORT")
  tell <- function(...) cat(paste0(paste(..., sep = "\t"), "\n"), file = report, sep = "", append = TRUE)

  # normalizePath() leaves a path that does not exist yet as it is.
  resolved <- function(path) {
    if (file.exists(path) || dirname(path) == path) {
      return(normalizePath(path, "/", mustWork = FALSE))
    }
    file.path(resolved(dirname(path)), basename(path))
  }
  within <- function(path, folder) startsWith(paste0(resolved(path), "/"), paste0(folder, "/"))
  in_original <- function(path) {
    is.character(path) && !is.na(path) && nzchar(path) && within(path, original) && !within(path, dirname(report))
  }

  to_copy <- function(dir) {
    if (length(dir) != 1 || !in_original(dir)) {
      return(dir)
    }
    tell("setwd", dir)
    paste0(copy, substring(resolved(dir), nchar(original) + 1))
  }
  note_source <- function(file) {
    # R also loads an installed package by sourcing a file.
    if (is.character(file) && !dir.exists(file.path(dirname(file), "..", "Meta"))) tell("sourced", resolved(file))
  }

  # The step goes into the function's own body, because scripts find their folder by counting frames.
  begin_with <- function(name, step) {
    changed <- baseenv()[[name]]
    body(changed) <- call("{", step, body(changed))
    unlockBinding(name, baseenv())
    assign(name, changed, baseenv())
    lockBinding(name, baseenv())
  }
  begin_with("setwd", bquote(dir <- .(to_copy)(dir)))
  for (name in c("source", "sys.source")) begin_with(name, bquote(if (!missing(file)) .(note_source)(file)))

  reg.finalizer(globalenv(), onexit = TRUE, function(...) {
    tell("version", "R", as.character(getRversion()))
    if (isNamespaceLoaded("renv") && !is.null(asNamespace("renv")$project())) tell("renv", .libPaths()[1])
    of_site <- file.path(R.home("etc"), c("Rprofile.site", "Renviron.site"))
    for (place in c(.libPaths(), of_site, path.expand(c("~/.Rprofile", "~/.Renviron")))) tell("place", place)
    for (name in loadedNamespaces()) {
      version <- getNamespaceVersion(name)
      # Packages that come with R have its version.
      if (version != as.character(getRversion())) tell("version", name, version)
    }
  })
})
