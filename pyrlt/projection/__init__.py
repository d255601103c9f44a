"""The projection pipeline. It selects, labels and orders; every formula is a routine of an engine."""
