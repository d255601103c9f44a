# Each function saves its arguments, runs the program on that file, and reads its reply. pyrlt/from_r/ is the other
# side. Nothing that a user gives is part of the command, and no number becomes text on the way.

life_tables <- function(data, period = NULL, ...) {
  run("life_tables", list(data = data, period = period, ...))
}

project <- function(data, to = NULL, ...) {
  run("project", list(data = data, to = to, ...))
}

validate <- function(data = NULL, period = NULL, ...) {
  run("validate", list(data = data, period = period, ...))
}

print.pyrlt_result <- function(x, ...) {
  frames <- names(Filter(is.data.frame, x))
  writeLines(c(attr(x, "title"), strwrap(paste("Data frames:", toString(frames)), exdent = 2)))
  invisible(x)
}

run <- function(name, arguments) {
  before <- options(warning.length = 8170) # or R cuts a long message off before its remedy
  on.exit(options(before))
  reply <- ask(list(getNamespaceVersion("pyrlt"), name, arguments))
  call <- call(name) # the user's own call may hold whole data frames
  if (!is.null(reply$error)) {
    fail(reply$error, reply$class, call = call, evidence = reply$evidence)
  }
  for (note in reply$warnings) {
    warning(warningCondition(note$message, kind = note$kind, class = "pyrlt_warning", call = call))
  }
  structure(reply$result, title = reply$title, class = "pyrlt_result")
}

ask <- function(request) {
  program <- find_program()
  folder <- tempfile("pyrlt", tempdir(check = TRUE))
  on.exit(unlink(folder, recursive = TRUE, expand = FALSE))
  dir.create(folder)
  files <- file.path(folder, c("call.rds", "reply.rds", "log.txt"))
  file.create(files[3]) # Ctrl-C may come before the shell does so
  saveRDS(request, files[1], compress = FALSE)
  status <- suppressWarnings(
    system2(program, c("from-r", "--", shQuote(files[1:2])), stdout = files[3], stderr = files[3])
  )
  printed <- readLines(files[3], warn = FALSE)
  if (.Platform$OS.type == "unix" && was_interrupted(status, printed)) {
    tools::pskill(Sys.getpid(), tools::SIGINT) # an error would not stop a loop that has a try()
    Sys.sleep(1)
  }
  if (status != 0 || !file.exists(files[2])) {
    problem <- sprintf("%s gave no result, and ended with status %d. Check it with `pyrlt doctor`.", program, status)
    fail(paste(c(problem, printed), collapse = "\n"))
  }
  if (length(printed) > 0) {
    message(paste(printed, collapse = "\n"))
  }
  readRDS(files[2])
}

find_program <- function() {
  named <- toString(getOption("pyrlt.program", "pyrlt"))
  found <- if (basename(named) == named) Sys.which(named) else path.expand(named)
  if (file.access(found, mode = 1) != 0 || dir.exists(found)) {
    fail(paste0(
      "The program '", named, "' was not found. Install pyrlt, and put its folder on the PATH or name it: ",
      "options(pyrlt.program = \"/path/to/.venv/bin/pyrlt\")."
    ))
  }
  unname(found)
}

# While R waits, Ctrl-C reaches only the child, which ends with 130 or dies of signal 2. Its own status 2 has a message.
was_interrupted <- function(status, printed) {
  status == 130 || (status == 2 && (length(printed) == 0 || "KeyboardInterrupt" %in% printed))
}

fail <- function(message, class = NULL, ...) {
  stop(errorCondition(message, ..., class = c(class, "pyrlt_error")))
}
