"""Three owners steer the wakes of a row of four turbines each, on FLORIS's default Gauss model.

The turbines are NREL's of 5 MW, five diameters apart. The rows are staggered and two diameters
apart, so a wake that misses its owner's turbines falls on a neighbour's. It can go to either side,
which gives each owner several local optima.
"""

from functools import lru_cache

import numpy as np
from floris import FlorisModel
from numpy.typing import NDArray

_DIAMETER = 126.0  # metres
_WIND = {"wind_directions": 272.0, "wind_speeds": 8.0, "turbulence_intensities": 0.06}


@lru_cache(maxsize=8)
def _farm(cases: int) -> FlorisModel:
    """Setting the wind builds the model anew, which takes longer than running a few cases."""
    places = [(5 * k + 2.5 * (row == 1), 2 * row) for row in range(3) for k in range(4)]
    east, north = _DIAMETER * np.transpose(places)
    wind = {name: np.full(cases, value) for name, value in _WIND.items()}
    (farm := FlorisModel("defaults")).set(layout_x=east, layout_y=north, **wind)
    return farm


def megawatts(x: NDArray) -> NDArray:
    """Each owner's, from yaw angles in degrees along the last axis. Many at once cost far less."""
    yaws = np.array(x, float).reshape(-1, 12)
    (farm := _farm(len(yaws))).set_operation(yaw_angles=yaws)
    farm.run()
    return farm.get_turbine_powers().reshape(*x.shape[:-1], 3, 4).sum(axis=-1) / 1e6
