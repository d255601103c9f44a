\name{validate}
\alias{validate}
\title{Validate Life Tables or a Projection}
\description{Compares R with Python, and with an old program's results if you give them.}
\usage{validate(data = NULL, period = NULL, ...)}
\arguments{
  \item{data, period}{As for \code{\link{life_tables}}.}
  \item{...}{By name: \code{against}, the old results as a path, a data frame or a list of those; \code{explain = TRUE},
    to find the settings that come closest to them; \code{to}, to validate a projection; the others of Python's
    \code{validate}; and \link[=pyrlt-package]{the arguments of every function}.}
}
\value{
  A \link[=pyrlt-package]{result} with \code{passed}, the \code{outcome} in words, the \code{findings} in sentences, and
  the data frames \code{summary} and \code{against}. A failed validation is no error, so test \code{passed}.
}
\examples{
\dontrun{
system2("pyrlt", c("example", "data"))
old <- data.frame(region = "X", sex = "male", e0 = 77.84)
validation <- validate("data", region = "X", sex = "male", against = old)
stopifnot(validation$passed)
}
}
