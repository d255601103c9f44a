"""Schedules and forecasts of fertility."""
