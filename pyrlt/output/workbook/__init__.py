"""The workbook: what its sheets hold, and how they are written."""
