"""The terms that a kernel is a sum of, each one class in one file."""
