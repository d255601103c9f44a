"""The cohort-component projection and its indicators."""
