"""The speed and memory of pyrlt on large inputs: a module for each piece of work."""
