"""Terms that several of this family's contracts share."""

ABRIDGED_AGES = (0, 1, *range(5, 101, 5))  # the first age of each group
