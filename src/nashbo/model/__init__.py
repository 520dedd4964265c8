"""What do the calls say? A `Quantity` for each cost and constraint, and the models behind it."""
