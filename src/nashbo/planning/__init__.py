"""A game and its options, checked against each other."""
