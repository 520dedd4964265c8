"""The figures in the README and the manual, each written from the published results."""
