"""Ways to end a table at the oldest ages."""
