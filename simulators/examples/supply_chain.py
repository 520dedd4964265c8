"""A retailer and its supplier each choose a base stock, in Cachon and Zipkin's game of 1999.

Every sale is reordered at once, all the way up the chain. Each firm pays to hold its own stock, and
half of the penalty for customers who wait. It needs the `examples` extra.
"""

from collections.abc import Generator

import numpy as np
import simpy
from numpy.typing import NDArray
from scipy.stats import poisson

DEMAND = 5.0  # customers a day
TO_RETAILER, TO_SUPPLIER = 1.0, 2.0  # days in transit
HOLDING = np.array([1.0, 0.5])  # a unit a day, at the retailer and at the supplier
WAITING = 10.0  # a customer a day
WARM_UP = 10.0  # days

Process = Generator[simpy.Event, None, None]


def costs(stocks: NDArray, rng: np.random.Generator, days: float = 400.0) -> NDArray:
    """Each firm's mean daily cost over one simulated period."""
    clock, total = simpy.Environment(), np.zeros(2)
    shop, depot = (simpy.Container(clock, init=stock) for stock in stocks)

    def replace_at_depot() -> Process:
        yield clock.timeout(TO_SUPPLIER)
        yield depot.put(1)

    def replace_at_shop() -> Process:
        yield depot.get(1)
        yield clock.timeout(TO_RETAILER)
        yield shop.put(1)

    def customers() -> Process:
        while True:
            yield clock.timeout(rng.exponential(1 / DEMAND))
            shop.get(1)
            clock.process(replace_at_shop())
            clock.process(replace_at_depot())

    clock.process(customers())
    clock.run(WARM_UP)
    while clock.now < WARM_UP + days:
        if lasting := min(clock.peek(), WARM_UP + days) - clock.now:
            waiting = WAITING / 2 * len(shop.get_queue)
            total += lasting * (HOLDING * [shop.level, depot.level] + waiting)
        clock.step()
    return total / days


def expected_costs(stocks: NDArray) -> NDArray:
    """In the long run, for profiles along the last axis.

    The shop lacks what sold while goods were in transit to it, and what the depot owed before.
    """
    sold = np.arange(60)
    recent, earlier = (poisson.pmf(sold, DEMAND * days) for days in (TO_RETAILER, TO_SUPPLIER))
    at_depot = stocks[..., 1, None] - sold
    at_shop = (stocks[..., 0, None] + np.minimum(at_depot, 0))[..., None] - sold
    held = [np.maximum(at_shop, 0) @ recent @ earlier, np.maximum(at_depot, 0) @ earlier]
    waiting = np.maximum(-at_shop, 0) @ recent @ earlier
    return HOLDING * np.stack(held, axis=-1) + WAITING / 2 * waiting[..., None]
