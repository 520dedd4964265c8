"""Solutions of a known cost table: the paper's Ψ. Tables have the player on their first axis."""
