"""The steps of pyrlt's pipelines, one by one, with data frames in and out and the cross-check on.

docs/steps.md shows how they replace a script line by line.
"""

from pyrlt.steps.annuities import annuity
from pyrlt.steps.crude_rates import crude
from pyrlt.steps.graduation import graduate
from pyrlt.steps.mortality import fit_mortality
from pyrlt.steps.population import project_population
from pyrlt.steps.tables import close, life_table

__all__ = ["annuity", "close", "crude", "fit_mortality", "graduate", "life_table", "project_population"]
