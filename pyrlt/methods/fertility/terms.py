"""Terms that several of this family's contracts share."""

MOTHER_AGES = range(14, 51)
BY_YEAR_AND_AGE = ("year", "mother_age")

# Schmertmann's parameters, and the form in which they are forecast.
SCHEDULE_PARAMETERS = ("alpha", "P", "H", "R")
VAR_VARIABLES = ("alpha", "P", "log(H-P)", "log R")
