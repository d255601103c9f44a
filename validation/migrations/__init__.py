"""Eleven public R programs, each with the settings under which pyrlt gives its figures."""
