"""Terms that several of this family's contracts share."""

FERTILITY_AGE = {"fertility_age": 'the mother\'s age: "completed", or "reached" in the year'}
