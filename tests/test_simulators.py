from functools import partial

import numpy as np
import pytest
from scipy.optimize import root

from nashbo.oracle.game import TrueGame
from simulators import (
    annulus,
    benchmark_games,
    differential_game,
    held_out_games,
    minima_games,
    p1,
    published_games,
    rough_games,
)
from simulators.examples import climate, clinics, power_market, supply_chain, wakes
from support import box_game, plain_equilibria, table_of, true_regret

PAIR = [slice(0, 1), slice(1, 2)]


def test_p1_has_one_equilibrium_on_its_grid_and_one_off_it():
    axes = [np.linspace(-5, 10, 31)[:, None], np.linspace(0, 15, 31)[:, None]]
    assert plain_equilibria(table_of(p1.costs, axes)) == [(2, 30)]
    assert p1.costs(np.array([-4.0, 15])) == pytest.approx([4.044959, -20.087324], abs=1e-6)
    bounds = np.array([[-5, 10], [0, 15.0]])
    assert TrueGame.on_box(p1.costs, PAIR, bounds).regrets(np.array([-3.786089, 15])).max() < 1e-10
    assert TrueGame.on_box(p1.costs, PAIR, bounds).regrets(np.array([10.0, 15])).max() > 100


@pytest.mark.parametrize(
    ("order", "final", "costs"),
    [
        (1, [-0.07465254, -0.03088693], [2.36880783, 5.23514556, 1.98011580, 4.79748947]),
        (2, [-0.06397372, -0.02155555], [2.54007696, 5.22348403, 2.19373774, 4.79930236]),
    ],
)
def test_differential_game_closed_form(order, final, costs):
    x = differential_game.equilibrium(order)
    assert differential_game.trajectory(x)[-1] == pytest.approx(final, abs=1e-8)
    assert differential_game.costs(x) == pytest.approx(costs, abs=1e-8)
    assert differential_game.costs(x, swirl=1e-12) == pytest.approx(costs, abs=1e-8)
    owned = [slice(2 * order * i, 2 * order * (i + 1)) for i in range(4)]
    bounds = np.tile([-6.0, 6], (len(x), 1))
    assert TrueGame.on_box(differential_game.costs, owned, bounds).regrets(x).max() < 1e-10


@pytest.mark.parametrize(
    ("eta", "zeta", "series"),
    [
        (np.zeros_like, np.zeros_like, [3.069818, 6.280659]),
        (np.ones_like, np.ones_like, [2.473094, 1.756943]),
        (np.cos, lambda t: np.sin(2 * t), [7.842280, 10.867833]),
        (lambda t: annulus.exact_flux(0.5, t), lambda t: annulus.exact_temperature(0.5, t), [0, 0]),
    ],
)
def test_finite_elements_converge_to_the_fourier_series_at_second_order(eta, zeta, series):
    errors = []
    for model in (annulus.Annulus(30 * 2**k, 1 + 8 * 2**k) for k in range(3)):
        costs = model.costs(
            eta(model.angles), zeta(model.angles), annulus.exact_flux(1.0, model.angles)
        )
        errors.append(np.abs(costs[0] - series).max())
    assert errors[0] > 3.5 * errors[1] > 3.5**2 * errors[2]
    assert errors[2] < 0.005


@pytest.mark.parametrize("splines", ["natural", "periodic"])
def test_annulus_shortcut_equals_the_finite_elements(splines):
    x = np.random.default_rng(0).uniform(-3, 3, (5, 16))
    assert annulus.noiseless_costs(x, splines) == pytest.approx(annulus.costs(x, splines=splines))
    noisy = [
        annulus.costs(x[0], np.random.default_rng(seed), splines=splines) for seed in (1, 1, 2)
    ]
    assert noisy[0].tolist() == noisy[1].tolist() != noisy[2].tolist()


@pytest.mark.parametrize(
    ("costs", "x"),
    [
        (benchmark_games.tullock, [4 / 9, 2 / 9]),
        (benchmark_games.saddle, [0.4, 0.6]),
        (benchmark_games.kink, [0.3, 0.6]),
        (benchmark_games.decoy, [0.85, 0.7]),
    ],
)
def test_benchmark_equilibria_are_where_their_formulas_put_them(costs, x):
    bounds = np.tile([0.01, 1], (2, 1))
    assert TrueGame.on_box(costs, PAIR, bounds).regrets(np.array(x)).max() < 1e-9
    assert TrueGame.on_box(costs, PAIR, bounds).regrets(np.array([0.25, 0.4])).max() > 0.01


def test_pursuits_have_no_pure_equilibrium():
    for count in (15, 60):
        assert not plain_equilibria(
            table_of(benchmark_games.pursuit, [np.linspace(0, 1, count)[:, None]] * 2)
        )
    assert not plain_equilibria(
        table_of(benchmark_games.ring_pursuit, [np.linspace(0, 1, 7)[:, None]] * 3)
    )


@pytest.mark.parametrize(
    ("costs", "start", "width", "box"),
    [
        (partial(benchmark_games.tullock, prizes=(2, 1.9, 1.8, 1.7, 1.6)), [0.3] * 5, 1, (0.01, 1)),
        (benchmark_games.gp_sample, [0.09, 0.84], 1, (0, 1)),
        (partial(benchmark_games.gp_sample, players=3), [0.65, 0, 0], 1, (0, 1)),
        (partial(differential_game.costs, swirl=1.0), differential_game.equilibrium(1), 2, (-3, 3)),
    ],
)
def test_the_other_benchmark_games_have_an_equilibrium(costs, start, width, box):
    """Found by solving the first-order conditions, and confirmed by a global search."""
    size = len(start)
    owners, steps = np.arange(size) // width, 1e-6 * np.eye(size)

    def stationarity(x):
        slopes = (costs(x + steps) - costs(x - steps))[np.arange(size), owners] / 2e-6
        return x - np.clip(x - slopes / 20, *box)

    x = np.clip(root(stationarity, start).x, *box)
    owned = [slice(k, k + width) for k in range(0, size, width)]
    assert TrueGame.on_box(costs, owned, np.tile(box, (size, 1))).regrets(x).max() < 1e-9


def test_the_rough_games_have_the_equilibria_that_they_state():
    for costs, x, bounds in [
        (rough_games.steep, [55 / 28, 135 / 56], (0, 6)),
        (rough_games.capacity, [4, 3.5, 4.75], (0, 12)),
        (rough_games.auction, [2 / 3] * 3, (0.1, 1)),
        (rough_games.demand_shock, [5, 3], (0, 10)),
        (rough_games.envy, [0.55] * 3, (0, 1)),
    ]:
        assert (
            true_regret(costs, box_game([1] * len(x), bounds=bounds), np.array(x, float))[1] < 1e-12
        )


def test_the_auctions_closed_form_is_the_mean_of_its_sales():
    x, rng = np.array([0.4, 0.7, 0.55]), np.random.default_rng(0)
    assert rough_games.auction(x, rng, 400_000) == pytest.approx(rough_games.auction(x), abs=1e-3)


@pytest.mark.parametrize(
    ("case", "plants", "load"), [("case9", 3, 1), ("case30", 6, 1), ("case30", 6, 1.2)]
)
def test_the_quick_market_agrees_with_pypower(case, plants, load):
    for markups in np.random.default_rng(0).uniform(1, 3, (6, plants)):
        expected = power_market.profits(markups, case, load)
        assert power_market.exact_profits(markups, case, load) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("stocks", [[8, 10], [4, 14], [12, 0]])
def test_the_supply_chain_averages_to_its_closed_form(stocks):
    stocks = np.array(stocks, float)
    simulated = supply_chain.costs(stocks, np.random.default_rng(0), days=8000)
    assert simulated == pytest.approx(supply_chain.expected_costs(stocks), rel=0.06)


@pytest.mark.parametrize(
    ("costs", "argument", "least"),
    [
        (
            minima_games.hartmann,
            [0.20169, 0.150011, 0.476874, 0.275332, 0.311652, 0.6573],
            -3.32237,
        ),
        (minima_games.styblinski_tang, [0.2096466] * 3, 3 * -39.166166),
        (minima_games.rosenbrock, [0.75] * 4, 0),
        (minima_games.shekel, [0.4] * 4, -10.1532),
        (minima_games.levy, [5 / 12] * 3, 0),
        (minima_games.ackley, [0.325] * 3, 0),
    ],
)
def test_the_standard_functions_have_their_published_minima(costs, argument, least):
    centre = [0.5] * len(argument)  # at which a player does not shift the other's function
    assert costs(np.array([*argument, *centre]))[0] == pytest.approx(least, abs=1e-4)
    assert costs(np.array([*centre, *argument]))[1] == pytest.approx(least, abs=1e-4)


def test_the_cournot_firms_share_one_price_of_capacity_at_the_published_answer():
    x, steps = np.array([10.403965, 13.035817, 15.407354, 17.381556, 18.771308]), np.eye(5) / 1e5
    slopes = np.diag(published_games.a16(x + steps) - published_games.a16(x - steps)) * 5e4
    assert slopes == pytest.approx(slopes.mean(), rel=1e-4)
    assert slopes.mean() < 0 and x.sum() == pytest.approx(75)


def test_no_pure_move_beats_the_published_mixtures():
    moves = np.linspace(-1, 1, 2001)[:, None]

    def costs(x, y):
        return published_games.parrilo(np.hstack(np.broadcast_arrays(x, y)))

    first = 0.78 * costs(moves, 1)[:, 0] + 0.22 * costs(moves, -1)[:, 0]
    assert (moves[first.argmin()], first.min()) == pytest.approx((0.2, 0.48), abs=1e-9)
    assert costs(0.2, moves)[:, 1].min() == pytest.approx(-0.48)
    bids = np.stack(np.meshgrid(*[np.linspace(0, 1, 400)] * 2), axis=-1)
    assert published_games.all_pay(bids)[..., 0].mean(axis=0) == pytest.approx(0, abs=2e-3)


def test_abatement_cools_the_world_and_each_region_would_leave_it_to_the_others():
    rates = np.full(30, 0.5)
    warming = [climate.costs_and_warming(k * rates)["warming"] for k in (0, 1, 2)]
    assert 5 > warming[0] > warming[1] > warming[2] > 1.15
    own_less = rates - 0.1 * np.repeat(np.eye(5), 6, axis=1)
    changes = climate.costs(own_less) - climate.costs(rates)
    assert ((changes < 0) == np.eye(5, dtype=bool)).all()
    assert climate.costs(np.repeat(own_less, 4, axis=1)) == pytest.approx(climate.costs(own_less))


def test_wakes_cost_power_and_a_batch_gives_what_single_calls_do():
    yaws = np.array([np.zeros(12), np.tile([-20.0, -20, -15, 0], 3)])
    straight, steered = wakes.megawatts(yaws)
    assert (straight < 4 * 1.754).all()  # the turbine's own power at 8 m/s
    assert steered.sum() != pytest.approx(straight.sum(), rel=0.01)
    assert wakes.megawatts(yaws[1]) == pytest.approx(steered)


def test_noisy_simulators_average_to_their_closed_forms():
    x = np.array([6.0, 3, 7, 2.5, 5.5, 3.2])
    simulated = np.mean([clinics.profits(x, seed) for seed in range(8)], axis=0)
    assert simulated == pytest.approx(clinics.expected_profits(x), abs=0.6)
    rng = np.random.default_rng(0)
    for costs, x in (
        (held_out_games.logit_prices, [3, 4, 2]),
        (held_out_games.newsvendors, [1, 2]),
    ):
        simulated = np.mean([costs(np.array(x), rng) for _ in range(200)], axis=0)
        assert simulated == pytest.approx(costs(np.array(x)), abs=0.01)
