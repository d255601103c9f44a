"""Moves between regions from the table `moves`: reading it, their rates, and the moves that are projected."""
