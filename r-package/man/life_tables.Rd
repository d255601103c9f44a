\name{life_tables}
\alias{life_tables}
\title{Build Life Tables}
\description{Builds life tables for a country and its regions.}
\usage{life_tables(data, period = NULL, ...)}
\arguments{
  \item{data}{An input folder or workbook, or a list of data frames that are named as the input tables, such as
    \code{list(deaths = d, population = p)}. \file{docs/input.md} in pyrlt's manual gives their columns.}
  \item{period}{Years such as \code{"2016-2018"}, one year, or \code{"all"}. By default, the latest three years.
    A vector names several periods, so \code{2016:2018} gives a table for each year.}
  \item{...}{By name: \code{sex}, \code{by}, \code{method}, and \link[=pyrlt-package]{the arguments of every function}.}
}
\value{
  A \link[=pyrlt-package]{result} with the data frames \code{life_tables}, \code{life_expectancy}, \code{abridged},
  \code{graduation} and \code{coefficients}. The series that have no table are in \code{refused}, each with the reason.
}
\examples{
\dontrun{
system2("pyrlt", c("example", "data"))
tables <- life_tables("data", "2022-2024", region = "X", settings = list(closure = list(omega = 115)))
tables$life_expectancy[c("sex", "e0", "e65")]
}
}
