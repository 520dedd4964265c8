"""The planted point of each textbook game is an equilibrium in every box."""

import numpy as np
import pytest

from nashbo.oracle.game import TrueGame
from simulators import textbook_games as games


@pytest.mark.parametrize("family", games.FAMILIES)
@pytest.mark.parametrize("size", [2, 6])
def test_no_search_beats_the_planted_point_and_any_shift_loses(family, size):
    x, columns = games.equilibrium(size, draw=size), [slice(0, size), slice(size, None)]
    for box in games.BOXES.values():
        bounds = np.tile(box, (2 * size, 1))
        game = TrueGame.on_box(lambda x: -games.payoffs(x, family, size), columns, bounds, 3)
        assert game.regrets(x).max() < 1e-10 < 1e-3 < game.regrets(1.2 * x).min()


def test_the_noise_grows_with_the_payoff():
    for x in (games.equilibrium(2), np.full(4, 20.0)):
        rows, exact = np.tile(x, (4000, 1)), games.payoffs(x, "congestion")
        noisy = games.payoffs(rows, "congestion", noise=0.01, rng=np.random.default_rng(0))
        assert noisy.std(axis=0) == pytest.approx(0.01 * (0.1 + np.abs(exact)), rel=0.05)
