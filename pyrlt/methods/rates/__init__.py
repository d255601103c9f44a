"""From counts to death rates and probabilities of dying."""
