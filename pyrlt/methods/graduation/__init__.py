"""Graduations, their tests of fit and their derivatives."""
