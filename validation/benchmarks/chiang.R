# Chiang's tables by PHEindicatormethods, from the CSV files of an input folder to a CSV file.
# Usage: Rscript chiang.R DATA FILE
# nolint start: object_usage_linter. These packages are no part of the project.
library(dplyr, warn.conflicts = FALSE)
library(PHEindicatormethods)

places <- commandArgs(trailingOnly = TRUE)
keys <- c("region", "sex", "age")
bands <- c("0", "1-4", paste0(seq(5, 85, 5), "-", seq(9, 89, 5)), "90+")

# data.table reads, adds up and writes quickest, so nearly all of the time is the package's own.
pooled <- function(name) {
  rows <- data.table::fread(file.path(places[1], paste0(name, ".csv")))
  rows[, lapply(.SD, sum), by = keys, .SDcols = name]
}

merge(pooled("deaths"), pooled("population"), by = keys) |>
  as_tibble() |>
  group_by(region, sex) |>
  phe_life_expectancy(deaths, population, age, age_contents = bands, type = "standard") |>
  data.table::fwrite(places[2])
# nolint end
