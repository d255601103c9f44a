"""The methods named `own`, which a user writes for one series, in R, in Python or in both."""
