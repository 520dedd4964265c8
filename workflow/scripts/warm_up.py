"""Run the loops that most jobs need, which leaves them compiled in Numba's cache."""

import nashbo
from nashbo.experiments import start_job

job = start_job(globals())
game = nashbo.Game([nashbo.Player(name, {name: nashbo.Real(0, 1)}, actions=4) for name in "abc"])
nashbo.solve(
    lambda x: (x - x[::-1] / 2) ** 4, game, method=job.wildcards.method, budget=5, initial=4
)
