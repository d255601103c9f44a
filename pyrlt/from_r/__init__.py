"""Answers the calls of the R package in r-package/. A call and its reply are each one file in R's own format."""
