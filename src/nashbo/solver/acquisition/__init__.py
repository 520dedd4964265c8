"""Scores for where to call the simulator next: pure functions of a posterior."""
