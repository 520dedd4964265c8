"""Two plants sell into one market, under a cap on a pollutant that only the simulator can give."""

import math


def market(north: float, south: float) -> dict[str, float]:
    price = 14 - north - south
    return {
        "North": (price - 1) * north,
        "South": (price - 3) * south,
        "nitrogen": math.hypot(1.5 * north, south),
    }
