"""Joining a search, a simulator and a journal into a run."""
