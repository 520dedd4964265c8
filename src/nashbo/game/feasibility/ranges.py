"""The part of each variable's range that the known constraints leave, by interval arithmetic."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.constraints import Constraint
from nashbo.game.expressions import Expression
from nashbo.game.game import Game

Interval = tuple[Array, Array]  # the low and the high ends, in each of some boxes

_SLICES = np.linspace(0, 1, 33)  # the ends of equal slices of a range
_ROUNDS = 12  # each of which can narrow a range 32-fold, and passes that on to other variables
_WHOLE_LINE = (np.array(-np.inf), np.array(np.inf))
_RISING = {"exp", "arctan", "sinh", "tanh", "sum", "min", "max"}  # in every operand
_RISING_FROM_ZERO = {"sqrt", "log", "log10", "log2"}


def _applied(head: str, *operands: Array) -> Array:
    """Return the value of one operation of the expressions' language."""
    values = {str(k): operand for k, operand in enumerate(operands)}
    return np.asarray(Expression(head, tuple(map(Expression, values)))(values))


def _product(a: Interval, b: Interval) -> Interval:
    corners = np.array(np.broadcast_arrays(*(x * y for x in a for y in b)))
    return corners.min(axis=0), corners.max(axis=0)


def _magnitude(low: Array, high: Array) -> Interval:
    return np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)


def _power(base: Interval, exponent: Interval) -> Interval:
    """Return an interval for x^p, which is monotone in x and in p wherever x is not negative."""
    is_fixed = exponent[0] == exponent[1]
    is_even = is_fixed & (exponent[0] % 2 == 0)
    is_rising = is_fixed & (exponent[0] % 2 == 1) & (exponent[0] > 0)
    low, high = (np.where(is_even, *ends) for ends in zip(_magnitude(*base), base, strict=True))
    corners = np.array(np.broadcast_arrays(*(x**p for x in (low, high) for p in exponent)))
    unknown = np.where((low >= 0) | is_rising, 0, np.nan)
    return corners.min(axis=0) + unknown, corners.max(axis=0) + unknown


def _of_operation(head: str, operands: list[Interval]) -> Interval:
    """Return an interval for one operation's value. An end may be NaN, if it is unknown."""
    lows, highs = zip(*operands, strict=True)
    low, high = operands[0]
    if head in _RISING:
        return _applied(head, *lows), _applied(head, *highs)
    if head in _RISING_FROM_ZERO:
        return _applied(head, np.maximum(low, 0)), _applied(head, high)
    match head:
        case "neg":
            return -high, -low
        case "product":
            return reduce(_product, operands)
        case "power":
            return _power(*operands)
        case "abs" | "cosh":
            least, greatest = _magnitude(low, high)
            return _applied(head, least), _applied(head, greatest)
        case "inverse":
            unknown = np.where(low * high > 0, 0, np.nan)
            return 1 / high + unknown, 1 / low + unknown
        case "sin" | "cos":
            return np.array(-1.0), np.array(1.0)
    return _WHOLE_LINE


def enclosure(expression: Expression, intervals: Mapping[str, Interval]) -> Interval:
    """Return an interval that holds every value of the expression, given one for each name."""
    if not isinstance(expression.head, str):
        return np.array(expression.head), np.array(expression.head)
    if expression.parts is None:
        return intervals[expression.head]
    with np.errstate(all="ignore"):
        operands = [enclosure(part, intervals) for part in expression.parts]
        low, high = _of_operation(expression.head, operands)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _narrowed(game: Game, constraint: Constraint, ranges: dict[str, Array]) -> dict[str, Array]:
    """Return the ranges of the variables that a constraint limits, less the slices at their ends in
    which it cannot hold. A range that has no other slices stays as it is."""
    variables = dict(zip(game.space.names, game.space.variables, strict=True))
    named = constraint.g.names
    limited = [game.spaces[i].names for i in range(len(game.players)) if constraint.limits(i)]
    sliced = [name for names in limited for name in names if name in named]
    if not sliced:
        return {}
    cuts = np.array([np.interp(_SLICES, [0, 1], ranges[name]) for name in sliced])

    # Box (k, s) has slice s of the k-th of these variables, and the whole range of every other.
    intervals = {}
    for name in named:
        ends = np.tile(ranges[name][:, None, None], (1, len(sliced), len(_SLICES) - 1))
        if name in sliced:
            k = sliced.index(name)
            ends[:, k] = cuts[k, :-1], cuts[k, 1:]
        low, high = variables[name].between(ends)
        intervals[name] = low, high
    low, high = enclosure(constraint.g, intervals)
    may_hold = (low <= 0) & ((high >= 0) | (not constraint.is_equality))
    may_hold = np.broadcast_to(may_hold, (len(sliced), len(_SLICES) - 1))
    firsts = may_hold.argmax(axis=1)
    stops = len(_SLICES) - 1 - may_hold[:, ::-1].argmax(axis=1)
    return {name: cuts[k, [firsts[k], stops[k]]] for k, name in enumerate(sliced)}


def open_ranges(game: Game) -> dict[str, Array]:
    """Return for each variable the two fractions of its range between which its player must stay.

    A range is narrowed only by constraints that limit its player, and only where they fail for
    every move that the other players have left. So it holds all equilibria and all deviations.
    """
    ranges = {name: np.array([0.0, 1.0]) for name in game.space.names}
    known = [c for c in game.all_constraints if not c.outputs]
    for _ in range(_ROUNDS):
        before = dict(ranges)
        for constraint in known:
            ranges |= _narrowed(game, constraint, ranges)
        if all(np.ptp(ranges[name]) > 0.99 * np.ptp(before[name]) for name in ranges):
            break
    return ranges
