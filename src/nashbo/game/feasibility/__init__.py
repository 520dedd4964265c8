"""Where the players may go: bounds, lattices, constraints and failing regions."""
