"""Life tables and their confidence limits."""
