"""Reading, checking and completing the input."""
