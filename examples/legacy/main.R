# National life tables of Exampleland: a made-up production script, which knows nothing of pyrlt.
# Run it from its own folder, with the counts in data/. It writes results/tables.csv.

years <- 2021:2023
top_age <- 95 # the last row is 95 and over
infant_share <- 0.1 # of the first year, lived by those who die in it

read_counts <- function(file) {
  counts <- read.csv(file.path("data", file))
  counts <- counts[counts$region == "X" & counts$year %in% years, ]
  counts$age <- pmin(as.numeric(sub("+", "", counts$age, fixed = TRUE)), top_age)
  counts
}
deaths <- read_counts("deaths.csv")
exposure <- read_counts("exposure.csv")

tables <- NULL
for (sex in c("male", "female")) {
  died <- tapply(deaths$deaths[deaths$sex == sex], deaths$age[deaths$sex == sex], sum)
  at_risk <- tapply(exposure$exposure[exposure$sex == sex], exposure$age[exposure$sex == sex], sum)
  rate <- died / at_risk
  last <- length(rate)

  share <- c(infant_share, rep(0.5, last - 1))
  risk <- rate / (1 + (1 - share) * rate)
  risk[last] <- 1
  alive <- 100000 * cumprod(c(1, 1 - risk[-last]))
  lived <- alive * (1 - (1 - share) * risk)
  lived[last] <- alive[last] / rate[last]

  tables <- rbind(tables, data.frame(
    Sex = if (sex == "male") "Men" else "Women",
    Period = paste(range(years), collapse = "-"),
    Age = c(0:(top_age - 1), paste0(top_age, "+")),
    Rate = round(rate, 8),
    Risk = round(risk, 8),
    Alive = round(alive),
    Remaining = round(rev(cumsum(rev(lived))) / alive, 2)
  ))
}

dir.create("results", showWarnings = FALSE)
write.csv(tables, "results/tables.csv", row.names = FALSE)
cat("Life expectancy at birth:", tables$Remaining[tables$Age == "0"], "\n")
