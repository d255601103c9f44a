"""`validate --explain` for projections and mortality models."""
