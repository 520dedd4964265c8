"""Simulators and their ground truth. None imports the solver."""
