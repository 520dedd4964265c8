"""Two fleets choose how hard to fish one stock. The northern one has the lower costs."""

import math


def profits(north_effort: float, south_effort: float, fee: float) -> dict[str, float]:
    stock = math.exp(-(effort := north_effort + south_effort))
    own = {"North": north_effort * (stock - 0.1 - fee), "South": south_effort * (stock - 0.2 - fee)}
    return own | {"fish left": stock, "fees paid": fee * effort}
