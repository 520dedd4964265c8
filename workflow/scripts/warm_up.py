"""Run each compiled loop once, which leaves it in Numba's cache."""

import nashbo
from common.job import start_job

job = start_job(globals())
game = nashbo.Game([nashbo.Player(name, {name: nashbo.Real(0, 1)}, actions=4) for name in "abc"])
for options in ({"method": "sur"}, {"method": "regret"}, {"equilibrium": "ks"}):
    nashbo.solve(lambda x: (x - x[::-1] / 2) ** 4, game, budget=5, initial=4, **options)  # type: ignore[arg-type]
