"""The steps of pyrlt's pipelines, one by one, with data frames in and out and the cross-check on."""

from pyrlt.steps.mortality import fit_mortality
from pyrlt.steps.population import project_population

__all__ = ["fit_mortality", "project_population"]
