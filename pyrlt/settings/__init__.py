"""The settings of a run: their model, the presets, and reading them from files and options."""

from pyrlt.settings.model import Settings
from pyrlt.settings.resolve import Config, Resolved, resolve

__all__ = ["Config", "Resolved", "Settings", "resolve"]
