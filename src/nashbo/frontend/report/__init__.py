"""One run's result, for people."""
