"""The valid values of discrete variables that lie nearest to given points."""

from collections.abc import Iterator

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.space import Space
from nashbo.game.variables import Choice

Factor = tuple[Array, Array]  # some coordinates, and their values: points × values × coordinates


def factors(
    space: Space, listed: Array | None, own: slice, points: Array, count: int
) -> Iterator[Factor]:
    """For each discrete variable of a player, or for its list of actions, the values on offer.

    Of a long range, they are the `count` steps on either side of each point. NaN is no value.
    """
    columns = np.arange(own.start, own.stop)
    if listed is not None:
        yield (
            columns,
            np.broadcast_to(space.encode(listed), (len(points), len(listed), space.width)),
        )
        return
    for variable, part in zip(space.variables, space.columns, strict=True):
        if not variable.width or not variable.levels:
            continue
        if isinstance(variable, Choice):
            values = variable.encode(variable.evenly(variable.levels))
            yield columns[part], np.broadcast_to(values, (len(points), *values.shape))
        elif spacing := variable.spacing:
            reach = min(count, variable.levels)
            nearest = np.round((variable.decode(points[:, columns[part]]) - variable.min) / spacing)
            steps = nearest[:, None] + np.arange(-reach, reach + 1)
            steps[(steps < 0) | (steps >= variable.levels)] = np.nan
            values = variable.encode(variable.min + spacing * steps.ravel())
            yield columns[part], values.reshape(*steps.shape, 1)


def nearest_combinations(points: Array, offered: list[Factor], count: int) -> Array:
    """For each point, the `count` nearest that take a value of each factor: points × count × d.

    The nearest comes first. Where there are fewer, there are fewer columns or the rest hold NaN.
    """
    rows = np.arange(len(points))[:, None]
    found, distances = points[:, None], np.zeros((len(points), 1))
    for columns, values in offered:
        own = ((values - points[:, None, columns]) ** 2).sum(axis=2)
        near = own.argsort(axis=1, kind="stable")[:, :count]
        totals = (distances[:, :, None] + own[rows, near][:, None]).reshape(len(points), -1)
        kept = totals.argsort(axis=1, kind="stable")[:, :count]
        found, distances = found[rows, kept // near.shape[1]], totals[rows, kept]
        found[:, :, columns] = values[rows, near[rows, kept % near.shape[1]]]
    return found
