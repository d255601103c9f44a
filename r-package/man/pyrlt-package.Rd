\name{pyrlt-package}
\alias{pyrlt-package}
\alias{pyrlt}
\alias{print.pyrlt_result}
\docType{package}
\title{Calling pyrlt from R}
\description{
  \code{\link{life_tables}}, \code{\link{project}} and \code{\link{validate}} run the program \command{pyrlt}. They take
  the arguments of its Python functions of the same names, which \file{docs/api.md} in its manual describes.
}
\section{The program}{
  It is sought on the \env{PATH}, unless you name it: \code{options(pyrlt.program = "/path/to/.venv/bin/pyrlt")}.
  It must have the version of this package. It computes in an R process of its own, which may be of another R than yours.
}
\section{Arguments of every function}{
  \describe{
    \item{\code{region}}{The codes of the regions. By default, all.}
    \item{\code{preset}}{A named set of methods, such as \code{"ine"} or \code{"chiang"}.}
    \item{\code{settings}}{A nested list, such as \code{list(closure = list(omega = 115))}, or one with dotted names.
      Where a setting needs a list of one value, write \code{list(value)}.}
    \item{\code{config}}{A settings file, such as a \file{production.toml}. \code{settings} are laid over it.}
    \item{\code{engine}}{\code{"both"}, the default, \code{"r"} or \code{"python"}.}
    \item{\code{out}}{A folder for the files that the command line writes, those in \file{exports} among them.
      Nothing is written without it.}
  }
}
\section{Results}{
  A result is a list of class \code{pyrlt_result}, with the attributes of Python's result. Its tables are plain data
  frames, with the very doubles that pyrlt computed, and with text in UTF-8. Every result also has \code{verdict}, which
  is \code{"passed"} if R and Python agreed, and \code{crosscheck}, \code{notes}, \code{settings} and \code{record}.
}
\section{Conditions}{
  Every error has the class \code{pyrlt_error}. It has no other if the program is missing or crashes.
  \describe{
    \item{\code{pyrlt_input_error}}{The data, the settings or the arguments are bad.}
    \item{\code{pyrlt_mismatch_error}}{R and Python disagree. The comparison is in \code{evidence$crosscheck}.}
    \item{\code{pyrlt_r_engine_error}}{The R that pyrlt runs is missing, or failed.}
    \item{\code{pyrlt_script_error}}{Your own Python code, from \code{py_dir}, failed.}
    \item{\code{pyrlt_warning}}{A warning of the run, with its \code{kind}. The result's \code{notes} have them all.}
  }
}
