"""The valid values of discrete variables that lie nearest to given points."""

from collections.abc import Iterator

import numpy as np

from nashbo.base.arrays import Array
from nashbo.game.space import Space
from nashbo.game.variables import Choice

Factor = tuple[Array, Array]  # some coordinates, and their values: points × values × coordinates


def factors(
    space: Space, listed: Array | None, block: slice, points: Array, count: int
) -> Iterator[Factor]:
    """Yield the coordinates and candidate values of each discrete variable of one player.

    The player has the variables in `space` and the coordinates in `block`. Its `listed` actions, if
    any, make a single factor. A number's candidates lie up to `count` steps on either side of each
    of the m points, and are NaN beyond the bounds.
    """
    columns = np.arange(block.start, block.stop)
    if listed is not None:
        actions = space.encode(listed)
        yield columns, np.broadcast_to(actions, (len(points), *actions.shape))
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
    """Return for each point the `count` nearest that take a value of each factor: m × count × d.

    Squared distances add over the factors, so it is enough to keep the `count` nearest after each
    factor. The nearest comes first. If there are too few, the result is shorter or ends in NaN.
    """
    rows = np.arange(len(points))[:, None]
    combinations = points[:, None]
    distances = np.zeros((len(points), 1))  # squared
    for columns, values in offered:
        to_values = ((values - points[:, None, columns]) ** 2).sum(axis=2)
        near_values = to_values.argsort(axis=1, kind="stable")[:, :count]
        totals = distances[:, :, None] + to_values[rows, near_values][:, None]
        totals = totals.reshape(len(points), -1)
        best = totals.argsort(axis=1, kind="stable")[:, :count]
        combination_numbers, value_numbers = np.divmod(best, near_values.shape[1])
        distances = totals[rows, best]
        combinations = combinations[rows, combination_numbers]
        combinations[:, :, columns] = values[rows, near_values[rows, value_numbers]]
    return combinations
