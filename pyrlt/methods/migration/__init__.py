"""Estimates and forecasts of migration."""
