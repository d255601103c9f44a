"""Terms that several of this family's contracts share."""

MOTHERS_AGES = {
    "fertility_age": 'the mother\'s age: "completed", or "reached" in the year',
    "youngest_mother": "the first of the mothers' ages",
}
