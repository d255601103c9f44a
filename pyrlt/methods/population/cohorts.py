"""From completed age to the age reached in the year."""

import numpy as np

from pyrlt.methods.arrays import Array


def a_year_older(counts: Array) -> Array:
    """Moves everyone up one age. The open group keeps its own, and age 0 is left empty."""
    older = np.zeros_like(counts)
    older[..., 1:] = counts[..., :-1]
    older[..., -1] += counts[..., -1]
    return older
