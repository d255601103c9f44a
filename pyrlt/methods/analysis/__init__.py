"""Decompositions, annuities, intervals and back-tests."""
