"""Figures of one result. Each function returns a Matplotlib figure."""

from nashbo.frontend.report.figures import convergence, pareto_front, slices, strategies
from nashbo.frontend.report.reaction_curves import reactions
from nashbo.frontend.report.reply_curves import best_replies
from nashbo.frontend.report.sweeps import sweep

__all__ = [
    "best_replies",
    "convergence",
    "pareto_front",
    "reactions",
    "slices",
    "strategies",
    "sweep",
]
