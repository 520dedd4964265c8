"""What a solution of a continuous game is, how to find one, and what a deviation from it is."""
