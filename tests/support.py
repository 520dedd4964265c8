"""Games and helpers that several test files use.

Workers import this file to find a simulator, so each helper imports the solver's parts itself.
"""

import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import yaml

import nashbo

ROOT = Path(__file__).resolve().parents[1]
NASHBO = [sys.executable, "-m", "nashbo"]


def p1_game(actions=31):
    return nashbo.Game(
        [
            nashbo.Player("a", {"x1": nashbo.Real(-5, 10)}, actions=actions),
            nashbo.Player("b", {"x2": nashbo.Real(0, 15)}, actions=actions),
        ]
    )


def box_game(sizes=(1, 1), actions=None, bounds=(0, 1)):
    counts = np.broadcast_to(np.array(actions, dtype=object), len(sizes))
    return nashbo.Game(
        nashbo.Player(f"p{i}", {f"x{i}{k}": nashbo.Real(*bounds) for k in range(size)}, counts[i])
        for i, size in enumerate(sizes)
    )


def bowl(x):
    """The only equilibrium is (0.4, 0.6)."""
    u, v = x[..., 0] - 0.4, x[..., 1] - 0.6
    return np.stack([np.cosh(2 * u - v) + v, np.cosh(2 * v + u / 2) - u**2], axis=-1)


def table_of(costs, actions):
    """Players × the grid's shape, by plain enumeration."""
    shape = [len(own) for own in actions]
    rows = [
        costs(np.concatenate([own[k] for own, k in zip(actions, profile, strict=True)]))
        for profile in np.ndindex(*shape)
    ]
    return np.array(rows, dtype=float).T.reshape(-1, *shape)


def plain_equilibria(tables, tie=0.0):
    """The definition, one deviation at a time."""
    shape = tables.shape[1:]
    return [
        profile
        for profile in np.ndindex(*shape)
        if all(
            tables[i][profile] <= tables[i][(*profile[:i], other, *profile[i + 1 :])] + tie
            for i in range(len(shape))
            for other in range(shape[i])
        )
    ]


def random_posterior(rng, dimensions, count=12, noise=0.0, smoothness=2.5):
    from nashbo.model.gp.posterior import Posterior
    from nashbo.model.gp.terms.matern import Matern
    from nashbo.model.gp.terms.trend import Trend

    kernel = Matern(
        rng.uniform(0.5, 2),
        rng.uniform(0.3, 1, dimensions),
        rng.uniform(0.5, 2, dimensions),
        smoothness,
    ) + Trend(*rng.uniform(0.1, 1, 4))
    points = rng.random((count, dimensions))
    return Posterior(
        kernel, points, np.sin(3 * points @ rng.normal(size=dimensions)), np.full(count, noise)
    )


def model_of(posteriors, noise=0.0):
    from nashbo.game.options import Options
    from nashbo.game.plan import Plan
    from nashbo.model.gp.dataset import Dataset
    from nashbo.model.gp.noise import KnownNoise
    from nashbo.model.gp.prior import Prior
    from nashbo.model.gp.scaling import Scaling
    from nashbo.model.output_model import OutputModel
    from nashbo.model.surrogate import Surrogate

    plain = Scaling(0.0, 1.0)
    errors = (KnownNoise(noise**0.5, plain),)
    costs = [
        OutputModel(Prior(plain, p.kernel, errors), p, Dataset.of(p.points, p.values))
        for p in posteriors
    ]
    game = box_game([1] * max(posteriors[0].points.shape[1], 2))
    return Surrogate(
        outputs=costs, feasible=Plan(game, Options(budget=9)).known, tried=posteriors[0].points
    )


def write_study(folder, simulator, **keys):
    players = [
        {"name": "a", "actions": 11, "variables": {"x": {"min": 0, "max": 1}}},
        {"name": "b", "actions": 11, "variables": {"y": {"min": 0, "max": 1}}},
    ]
    content = {"simulator": simulator, "players": players, "budget": 10, **keys}
    path = folder / "study.yaml"
    path.write_text(
        yaml.safe_dump({k: v for k, v in content.items() if v is not None}, sort_keys=False)
    )
    return path


def command(*arguments, **keywords):
    return subprocess.run(
        [*NASHBO, *map(str, arguments)], capture_output=True, text=True, **keywords
    )


def wait_for(condition, process=None):
    """With no deadline, which a busy machine would miss. The process must live until then."""
    while not condition():
        assert process is None or process.poll() is None or condition(), "it ended too soon"
        time.sleep(0.02)


def crash_at_one_point(x, folder, together):
    """The first round's calls wait until so many have started, and one of them then crashes."""
    (folder / f"started {x[0]}").touch()
    while len(started := sorted(folder.glob("started *"))) < together:
        time.sleep(0.02)
    with suppress(FileExistsError), (folder / "fatal").open("x") as file:
        file.write(started[0].name)
    wait_for(lambda: (folder / "fatal").read_text())
    if (folder / "fatal").read_text() == f"started {x[0]}":
        os._exit(1)
    wait_for((folder / "resumed").exists)
    return x


def true_regret(costs, game, x):
    """Each player's, and the greatest as a share of its cost's spread."""
    from nashbo.oracle.game import TrueGame, spreads

    bounds = np.array([[v.min, v.max] for v in game.space.variables], float)
    regret = TrueGame.on_box(costs, game.columns, bounds).regrets(x)
    return regret, (regret / spreads(costs, bounds)).max()


STALLING = """
import pathlib, time
def costs(x, y):
    here = pathlib.Path(__file__).parent
    with (here / "started").open("a") as log:
        log.write("x")
    while (here / "stall").exists():
        time.sleep(0.05)
    return x, y
"""


def stalled_study(folder, **keys):
    (folder / "model.py").write_text(STALLING)
    (folder / "stall").touch()
    (folder / "started").touch()
    return write_study(folder, {"python": "model.py:costs"}, **keys)


def told(game, costs, points, **options):
    """The result from calls at these points alone."""
    with nashbo.Session(game, budget=500, **options) as session:
        for x in points:
            session.tell(x, costs(*x))
        return session.result()
