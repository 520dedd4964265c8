"""Searches. Each is a function of the game, the options and the calls so far."""
