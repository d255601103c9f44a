"""The steps of pyrlt's pipelines, one by one, with data frames in and out and the cross-check on."""

from pyrlt.steps.population import project_population

__all__ = ["project_population"]
