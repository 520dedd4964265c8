"""What a call comes to: an array of costs, or the cause of its failure as text."""

import errno
from collections.abc import Mapping
from typing import Any

import numpy as np

from nashbo.base.arrays import Array
from nashbo.base.errors import NashboError, quote

Outcome = Array | str
DISK_FULL = (errno.ENOSPC, errno.EDQUOT)


def disk_full() -> NashboError:
    """Not a fault of the point, so the call stays pending instead of counting as failed."""
    return NashboError(
        "The disk filled up during a call. The calls before it are safe. Make room, and run the "
        "same command to resume."
    )


def as_outcome(returned: Any, players: list[str], strict: bool = False) -> Outcome:
    """`strict` makes the wrong kind of value an error of the caller's instead of a failure."""
    try:
        values = [returned[name] for name in players] if isinstance(returned, Mapping) else returned
        costs = np.array([]) if np.iscomplexobj(values) else np.array(values, dtype=float).ravel()
    except (TypeError, ValueError, KeyError, OverflowError):
        costs = np.array([])
    if len(costs) != len(players):
        fault = f"expected {len(players)} real numbers, one for each player, not {quote(returned)}"
        if strict:
            raise NashboError(f"costs: {fault}.")
        return fault
    if not np.isfinite(costs).all():
        return f"a cost is NaN or infinite: {costs.tolist()}"
    return costs
