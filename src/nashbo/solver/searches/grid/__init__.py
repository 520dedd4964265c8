"""Searches of a finite game: the paper's P_E and SUR, mixed play and bargaining."""
