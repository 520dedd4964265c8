"""Choosing the next call. A search is a function of the game, the options and the calls so far."""
