"""Two firms choose how much to make, and the price falls with their total."""

from collections.abc import Sequence


def profits(x: Sequence[float], demand: float = 14.0) -> list[float]:
    """With the default demand, the equilibrium is qa = 5, qb = 3."""
    qa, qb = x
    price = demand - qa - qb
    return [(price - 1) * qa, (price - 3) * qb]
