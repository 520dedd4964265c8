"""nashbo's version of the paper's method beside GPGame, the authors' R package."""
