\name{project}
\alias{project}
\title{Project a Population}
\description{Projects mortality, fertility, migration and the population.}
\usage{project(data, to = NULL, ...)}
\arguments{
  \item{data}{As for \code{\link{life_tables}}. The list may also hold your own assumptions, such as \code{fertility}.}
  \item{to}{The last year to project. It must be given here or in the settings.}
  \item{...}{By name: \code{base_year}, \code{only}, \code{simulations}, and
    \link[=pyrlt-package]{the arguments of every function}.}
}
\value{
  A \link[=pyrlt-package]{result} with data frames such as \code{population}, \code{indicators} and \code{mortality},
  which \file{docs/projections.md} in pyrlt's manual describes. One that the run did not make is \code{NULL}.
}
\examples{
\dontrun{
system2("pyrlt", c("example", "data"))
projection <- project("data", 2040, simulations = 0)
subset(projection$indicators, year == 2040)
}
}
