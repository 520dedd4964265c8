"""Generators bid into an electricity market, which PYPOWER clears by a DC optimal power flow.

Each offers its true cost curve times a markup, and is paid the price at its own bus. Profits are in
$/h. It needs the `examples` extra.
"""

import copy
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pypower import api
from pypower.idx_brch import RATE_A
from pypower.idx_bus import LAM_P, PD
from pypower.idx_cost import COST
from pypower.idx_gen import GEN_BUS, PG, PMAX, PMIN

CURVE = slice(COST, COST + 2)  # the coefficients of P² and P


@cache
def _network(case: str, load: float) -> dict[str, Any]:
    network = getattr(api, case)()
    network["gen"] = network["gen"].astype(float)  # whole numbers would round the dispatch
    network["bus"][:, PD] *= load
    return network


def _profits(network: dict[str, Any], output: NDArray, prices: NDArray) -> NDArray:
    square, linear = network["gencost"][:, CURVE].T
    return output * (prices - linear - square * output)


def profits(markups: NDArray, case: str = "case9", load: float = 1.0) -> NDArray:
    network = _network(case, load)
    offered = copy.deepcopy(network)
    offered["gencost"][:, CURVE] *= markups[:, None]
    cleared = api.rundcopf(offered, api.ppoption(VERBOSE=0, OUT_ALL=0))
    if not cleared["success"]:
        raise RuntimeError("the market did not clear")
    buses = cleared["gen"][:, GEN_BUS].astype(int) - 1
    return _profits(network, cleared["gen"][:, PG], cleared["bus"][buses, LAM_P])


@cache
def _limits(case: str, load: float) -> tuple[NDArray, NDArray]:
    """A and b of A P ≤ b: the balance, which is an equality, then the lines, then the plants."""
    network = api.ext2int(copy.deepcopy(_network(case, load)))
    plants = _network(case, load)["gen"]
    factors = api.makePTDF(network["baseMVA"], network["bus"], network["branch"], 0)
    flows, demand = factors[:, plants[:, GEN_BUS].astype(int) - 1], network["bus"][:, PD]
    own, ratings, drawn = np.eye(len(plants)), network["branch"][:, RATE_A], factors @ demand
    rows = [np.ones((1, len(plants))), flows, -flows, own, -own]
    ends = [[demand.sum()], ratings + drawn, ratings - drawn, plants[:, PMAX], -plants[:, PMIN]]
    return np.vstack(rows), np.concatenate(ends)


def exact_profits(markups: NDArray, case: str = "case9", load: float = 1.0) -> NDArray:
    """The same market by a dual active-set method, which is quick enough to score runs with."""
    network, (rows, ends) = _network(case, load), _limits(case, load)
    square, linear = markups * network["gencost"][:, CURVE].T
    spread = rows / (2 * square)
    active, duals, wanted = [0], np.zeros(len(ends)), -ends - spread @ linear
    while True:
        system = spread[active] @ rows[active].T + 1e-11 * np.eye(len(active))
        step = np.linalg.solve(system, wanted[active]) - duals[active]
        falling = [k for k in range(1, len(active)) if duals[active[k]] + step[k] < 0]
        if falling:  # go as far as the first limit that stops binding
            first = min(falling, key=lambda k: -duals[active[k]] / step[k])
            duals[active] -= step * duals[active[first]] / step[first]
            duals[active.pop(first)] = 0
            continue
        duals[active] += step
        output = -(linear + duals @ rows) / (2 * square)
        excess = rows @ output - ends
        excess[active] = 0
        if excess.max() < 1e-7:
            on_network = slice(-2 * len(markups))
            return _profits(network, output, -duals[on_network] @ rows[on_network])
        active.append(int(excess.argmax()))
