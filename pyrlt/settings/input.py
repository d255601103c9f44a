"""The settings of reading."""

from pyrlt.settings.section import Section


class Input(Section):
    pass
