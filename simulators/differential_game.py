"""Four players steer a point in the plane, each toward its own corner, and pay for their effort.

Player i's variables are the κ spline coefficients of its push along the first axis, and then the
κ along the second. The state follows explicit Euler steps; the effort is a left-endpoint sum.
"""

import numpy as np
from numpy.typing import NDArray

HORIZON = 4.0
STEPS = 40
START = np.array([0.0, 0.5])
TARGETS = np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
DISCOUNTS = np.array([0.25, 0.0, 0.5, 0.0])

_DT = HORIZON / STEPS
_TIMES = _DT * np.arange(STEPS)
_INFLUENCE = np.exp(-np.outer(DISCOUNTS, _TIMES))


def _basis(order: int) -> NDArray:
    """Constant (κ = 1) or linear (κ = 2) splines at the start of each step."""
    if order not in (1, 2):
        raise ValueError("the differential game takes 8 or 16 variables")
    return np.ones((1, STEPS)) if order == 1 else np.array([1 - _TIMES / HORIZON, _TIMES / HORIZON])


def _coefficients(x: NDArray) -> NDArray:
    """By player, axis and spline."""
    return x.reshape(*x.shape[:-1], 4, 2, x.shape[-1] // 8)


def trajectory(x: NDArray, swirl: float = 0.0) -> NDArray:
    """The state before the first step and after each, on the second-last axis.

    `swirl` adds a current that depends on the state, which makes the game nonlinear.
    """
    coefficients = _coefficients(x)
    weights = _INFLUENCE[:, None] * _basis(coefficients.shape[-1])
    pushes = np.moveaxis((coefficients @ weights).sum(axis=-3), -1, 0)
    states = np.cumsum([np.broadcast_to(START, pushes.shape[1:]), *(_DT * pushes)], axis=0)
    if swirl:
        turn = swirl * np.array([1, -1])
        for step, push in enumerate(pushes):
            current = turn * np.sin(states[step, ..., ::-1] / 2)
            states[step + 1] = states[step] + _DT * (push + current)
    return np.moveaxis(states, 0, -2)


def costs(x: NDArray, swirl: float = 0.0, effort_step: float = _DT) -> NDArray:
    """An `effort_step` of 1 sums the effort without the step length."""
    coefficients = _coefficients(x)
    basis = _basis(coefficients.shape[-1])
    effort = ((coefficients @ (effort_step * basis @ basis.T)) * coefficients).sum(axis=(-2, -1))
    final = START + (coefficients * (_DT * _INFLUENCE @ basis.T)[:, None]).sum(axis=(-3, -1))
    miss = (trajectory(x, swirl)[..., -1, :] if swirl else final)[..., None, :] - TARGETS
    return ((miss**2).sum(axis=-1) + effort) / 2


def equilibrium(order: int) -> NDArray:
    """The closed form without swirl: c_i = -G⁻¹ w_i (z - target_i), so z is a weighted mean."""
    basis = _basis(order)
    reach = _DT * _INFLUENCE @ basis.T
    effort_for_reach = np.linalg.solve(_DT * basis @ basis.T, reach.T).T
    pull = (reach * effort_for_reach).sum(axis=1)
    final = (START + pull @ TARGETS) / (1 + pull.sum())
    return ((TARGETS - final)[:, :, None] * effort_for_reach[:, None, :]).ravel()
