"""Figures of one result. Each function returns a Matplotlib figure."""

from nashbo.report.figures import convergence, pareto_front, slices, strategies

__all__ = ["convergence", "pareto_front", "slices", "strategies"]
