"""Three walk-in clinics each set a fee and a speed of service, in a queueing simulation by Ciw.

A patient sees the queues, and picks a clinic or none by a logit in the fee and the expected wait. A
clinic holds five at most, and pays for its speed whether or not it is used. The queues' lengths are
also a Markov chain, which gives the expected profits exactly.
"""

import random
from typing import Any

import ciw
import numpy as np
from numpy.typing import NDArray

_APPEAL, _UPKEEP = np.array([9, 10, 8.5]), np.array([0.3, 0.4, 0.25])
_ARRIVALS, _ROOM = 6.0, 5  # patients an hour, and in one clinic
_WARM_UP, _HOURS = 10.0, 200.0
_QUEUES = np.moveaxis(np.indices([_ROOM + 1] * 3), 0, -1)  # each state's, under that index


def _chances(fees: NDArray, speeds: NDArray) -> NDArray:
    """That a patient picks each clinic, in each state."""
    utilities = (_APPEAL - fees - 3 * (_QUEUES + 1) / speeds) / 1.5
    odds = np.where(_QUEUES < _ROOM, np.exp(utilities), 0)
    return odds / (1 + odds.sum(axis=-1, keepdims=True))


class _Waits(ciw.dists.Distribution):
    """Exponential times from a stream of their own, so that runs with one seed keep in step."""

    def __init__(self, rate: float, stream: random.Random) -> None:
        self.rate, self.stream = rate, stream

    def sample(self, t: Any = None, ind: Any = None) -> float:
        return self.stream.expovariate(self.rate)


class _Street(ciw.routing.NodeRouting):
    """Node 1, where patients choose. The clinics are nodes 2 to 4, and the way home comes next."""

    def __init__(self, chances: NDArray, stream: random.Random) -> None:
        self.thresholds, self.stream = chances.cumsum(axis=-1), stream

    def next_node(self, ind: Any) -> Any:
        places = self.simulation.nodes[2:]
        state = tuple(clinic.number_of_individuals for clinic in places[:3])
        return places[int((self.thresholds[state] < self.stream.random()).sum())]


def profits(x: NDArray, seed: int) -> NDArray:
    """Each clinic's for an hour, over about 1,200 patients. x has each one's fee and then speed."""
    fees, speeds = x[::2], x[1::2]
    arrivals, *services, choices = (random.Random(5 * seed + k) for k in range(5))
    ciw.seed(seed)
    routers = [_Street(_chances(fees, speeds), choices), *(ciw.routing.Leave() for _ in range(3))]
    town = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[_Waits(_ARRIVALS, arrivals), *[None] * 3],
            service_distributions=[ciw.dists.Deterministic(0), *map(_Waits, speeds, services)],
            number_of_servers=[float("inf"), *[1] * 3],
            routing=ciw.routing.NetworkRouting(routers),
        )
    )
    town.simulate_until_max_time(_WARM_UP + _HOURS)
    served = [visit.node for visit in town.get_all_records() if visit.exit_date > _WARM_UP]
    return fees * [served.count(node) / _HOURS for node in (2, 3, 4)] - _UPKEEP * speeds**2


def expected_profits(x: NDArray) -> NDArray:
    """From the chain's stationary distribution."""
    fees, speeds = x[::2], x[1::2]
    joining, queues = _ARRIVALS * _chances(fees, speeds).reshape(-1, 3), _QUEUES.reshape(-1, 3)
    states, clinics = np.nonzero(queues < _ROOM)
    fuller = states + (_ROOM + 1) ** (2 - clinics)
    flows = np.zeros((len(queues), len(queues)))  # into the row, from the column
    flows[fuller, states], flows[states, fuller] = joining[states, clinics], speeds[clinics]
    flows -= np.diag(flows.sum(axis=0))
    flows[-1] = 1  # one balance follows from the rest, and the shares sum to 1 instead
    shares = np.linalg.solve(flows, np.eye(len(queues))[-1])
    return fees * (shares @ joining) - _UPKEEP * speeds**2
