"""One Gaussian process per player: its kernel, its fit and its posterior."""
