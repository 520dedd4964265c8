"""Choosing the terms and the hyperparameters of the Gaussian process of one output."""
