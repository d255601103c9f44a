"""A user's own mortality, fertility and migration, in place of a model or beside it."""
