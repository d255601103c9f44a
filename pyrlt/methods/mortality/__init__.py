"""Models and forecasts of mortality."""
