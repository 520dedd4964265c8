"""Five regions choose how much of their emissions to abate, in a stylised RICE model.

The game is open-loop, as in Nordhaus and Yang (1996), with the carbon cycle and the climate of
DICE-2013R, round regional figures, and a fixed rate of saving. Each region sets its abatement for
some equal periods from 2020 to 2140, and the last rate then stands until 2220.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

REGIONS = ("usa", "europe", "china", "india", "rest")
# A row for each region: output (trillion dollars a year), people now and in the end (billions),
# emissions (Gt of CO2 a year), first growth of productivity, damage (share of output for a degree
# squared), and the price of abating the last tonne (thousand dollars).
_FIGURES = np.array(
    [
        [21, 0.33, 0.42, 4.9, 0.009, 0.0028, 0.45],
        [22, 0.51, 0.48, 3.2, 0.009, 0.0032, 0.55],
        [24, 1.41, 1.10, 10.9, 0.020, 0.0030, 0.30],
        [9, 1.39, 1.60, 2.5, 0.026, 0.0080, 0.40],
        [54, 4.15, 6.90, 14.0, 0.016, 0.0055, 0.42],
    ]
)
_STEPS, _PLANNED, _YEAR_2100 = 40, 24, 15  # of five years each
_SAVING, _CAPITAL_SHARE, _AVERSION = 0.24, 0.3, 1.45
# In one step, the carbon that passes among the air, the upper ocean and the deep one.
_CARBON_FLOWS = np.array([[0.912, 0.03833, 0], [0.088, 0.95917, 0.0003375], [0, 0.0025, 0.9996625]])


def _trends() -> tuple[NDArray, ...]:
    """What no choice changes, as steps × regions."""
    output, people, final_people, emissions, growth, _, backstop = _FIGURES.T
    t = np.arange(_STEPS)[:, None]
    population = final_people * (people / final_people) ** (0.866**t)
    progress = np.exp(5 * growth * np.expm1(-0.05 * t) / np.expm1(-0.05))
    # Output is this times the capital's growth to the power of its share.
    base = output * progress * (population / people) ** (1 - _CAPITAL_SHARE)
    intensity = emissions / output * np.exp(-0.075 * t)
    full_abatement = backstop * 0.975**t * intensity / 2.8
    first_consumption = (1 - _SAVING) * output / people * population
    return base, intensity, full_abatement, first_consumption, 5 / 1.015 ** (5 * t) + 0 * base


_BASE, _INTENSITY, _FULL_ABATEMENT, _FIRST_CONSUMPTION, _DISCOUNT = _trends()


@njit
def _simulate(rates: NDArray) -> NDArray:
    """From rates as profiles × regions × periods: each region's cost, and the warming in 2100."""
    outputs = np.zeros((len(rates), 6))
    for row in range(len(rates)):
        capital, carbon = np.ones(5), np.array([880.0, 1560.0, 10015.0])
        surface, ocean = 1.15, 0.07
        for t in range(_STEPS):
            emitted, period = 3.3 * 0.8**t, min(t, _PLANNED - 1) * rates.shape[2] // _PLANNED
            for i in range(5):
                rate, gross = rates[row, i, period], _BASE[t, i] * capital[i] ** _CAPITAL_SHARE
                net = gross * (1 - _FULL_ABATEMENT[t, i] * rate**2.8)
                net /= 1 + _FIGURES[i, 5] * surface**2
                consumption = (1 - _SAVING) * net / _FIRST_CONSUMPTION[t, i]
                utility = (consumption ** (1 - _AVERSION) - 1) / (1 - _AVERSION)
                outputs[row, i] -= _DISCOUNT[t, i] * _FIRST_CONSUMPTION[t, i] * utility
                emitted += (1 - rate) * _INTENSITY[t, i] * gross
                capital[i] = 0.9**5 * capital[i] + 5 * _SAVING * net / (2.7 * _FIGURES[i, 0])
            carbon = (_CARBON_FLOWS * carbon).sum(axis=1)
            carbon[0] += 5 * emitted / 3.666
            forcing = 3.8 * np.log2(carbon[0] / 588) + min(0.3 + 0.025 * t, 0.7)
            gap = surface - ocean
            surface += 0.098 * (forcing - 1.31 * surface - 0.088 * gap)
            ocean += 0.025 * gap
            if t == _YEAR_2100:
                outputs[row, 5] = surface
    return outputs


def _outputs(x: NDArray) -> NDArray:
    rates = np.array(x, float).reshape(-1, 5, x.shape[-1] // 5)
    return _simulate(rates).reshape(*x.shape[:-1], 6)


def costs(x: NDArray) -> NDArray:
    """Each region's welfare negated, in trillions of dollars. Profiles lie along the last axis."""
    return _outputs(x)[..., :5]


def costs_and_warming(x: NDArray) -> dict[str, float]:
    """Of one profile, with the warming in 2100 in degrees."""
    return dict(zip((*REGIONS, "warming"), _outputs(x), strict=True))
