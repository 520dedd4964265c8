import sys
from functools import partial

import model
from scipy import stats

import nashbo


class Market:
    def __init__(self):
        self.demand = stats.norm(0.5, 0.2)

    def costs(self, x):
        return self.demand.cdf(x)


def among_many(x, demands):
    return demands[0].cdf(x)


game = nashbo.Game([nashbo.Player(name, {name: nashbo.Real(0, 1)}) for name in "ab"])
many = partial(among_many, demands=[stats.norm(0.5, 0.2)] * 70)
for name, costs in {"function": model.costs, "method": Market().costs, "many": many}.items():
    nashbo.solve(costs, game, budget=int(sys.argv[2]), out=f"{sys.argv[1]}/{name}")
