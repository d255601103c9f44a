"""The settings of the workbook and the report."""

from pyrlt.settings.section import Section


class Publish(Section):
    pass
