"""Claims on costs that one smooth model describes badly."""

import json
import re

import numpy as np
import pytest

import nashbo
from simulators import rough_games
from support import bowl, box_game, true_regret

CONTEST = box_game([1] * 3, bounds=(0.05, 1))
AUCTION = box_game([1] * 3, bounds=(0.1, 1))


def assert_is_honest(result, costs, game):
    regret = true_regret(costs, game, result.x)[0]
    assert (regret <= result.regret_bound).all()
    assert (result.regret <= result.regret_bound).all()
    if result.status == "found":
        assert result.probability >= 0.95
        assert (regret <= result.tolerance).all()
    else:
        assert result.note
    return regret.max()


@pytest.mark.parametrize(
    ("costs", "game", "most"),
    [
        (rough_games.steep, box_game(bounds=(0, 6)), 1e-4),
        (rough_games.capacity, box_game([1] * 3, bounds=(0, 12)), 1e-3),
        (rough_games.fine, box_game(), 1e-3),
        (rough_games.spillover, box_game(), 1e-6),
    ],
)
def test_walls_kinks_and_spillovers_are_solved(costs, game, most):
    result = nashbo.solve(costs, game, budget=20 * len(game.players))
    assert assert_is_honest(result, costs, game) < most


def test_rounded_output_gets_a_fitted_nugget():
    result = nashbo.solve(rough_games.rounded, CONTEST, budget=50)
    assert assert_is_honest(result, rough_games.contest, CONTEST) < 1e-5


def test_a_repeatable_scatter_is_told_from_undeclared_noise():
    rng = np.random.default_rng(0)
    noisy = nashbo.solve(lambda x: bowl(x) + rng.normal(0, 0.02, 2), box_game(), budget=35)
    assert_is_honest(noisy, bowl, box_game())
    assert noisy.evaluations.duplicated(["x00", "x10"]).any()

    rough = nashbo.solve(rough_games.auction_fixed_seed, AUCTION, budget=60)
    assert_is_honest(rough, rough_games.auction, AUCTION)
    assert "common_seeds" in rough.note


def test_a_tie_at_the_equilibrium_does_not_bias_a_stop():
    result = nashbo.solve(rough_games.auction, AUCTION, budget=80, tolerance=2e-3)
    assert (result.status, len(result.evaluations) < 80) == ("found", True)
    assert_is_honest(result, rough_games.auction, AUCTION)


def test_noise_that_hides_the_bias_at_a_tie_earns_no_early_claim():
    """A seed takes another path on another processor, and a 95% bound may miss, so runs are
    counted. A bound that ignores the bias claims in over half of them, and misses in a quarter."""

    def costs(x, rng):
        return rough_games.auction(np.ravel(x), rng)

    game = nashbo.Game([nashbo.Player("bidder", {"x": nashbo.Real(0.1, 1)}, count=3)])
    claims = misses = 0
    for seed in range(6):
        result = nashbo.solve(costs, game, budget=36, tolerance=1e-4, seed=seed)
        regret = true_regret(rough_games.auction, AUCTION, result.x)[0].max()
        assert result.status != "found" or regret <= 1e-4
        claims += result.status == "found"
        misses += regret > result.regret_bound[0]
    assert max(claims, misses) <= 1


def test_ranges_that_overlap_but_differ_a_trillionfold_still_give_a_model():
    ranges = {"narrow": nashbo.Real(1e-6, 3e-6), "wide": nashbo.Real(0, 1e6)}
    game = nashbo.Game(nashbo.Player(name, {name: real}) for name, real in ranges.items())
    result = nashbo.solve(lambda x: bowl((x - [1e-6, 0]) / [2e-6, 1e6]), game, budget=20)
    assert result.x == pytest.approx([1.8e-6, 6e5], rel=0.01)


def test_common_seeds_answer_for_the_expectation_and_are_recorded(tmp_path):
    game, draws = box_game(bounds=(0, 10)), []

    def costs(x, rng):
        draws.append(rng.bit_generator.seed_seq.entropy)
        return rough_games.demand_shock(x, rng)

    result = nashbo.solve(costs, game, budget=48, common_seeds=True, out=tmp_path)
    assert assert_is_honest(result, rough_games.demand_shock, game) < 0.02
    records = map(json.loads, (tmp_path / "journal.jsonl").read_text().splitlines())
    assert [r["seed"] for r in records if r["kind"] == "call"] == draws
    assert result.evaluations.seed.tolist() == draws
    assert 5 < len(set(draws)) < 24
    with pytest.raises(nashbo.NashboError, match="takes no seed"):
        nashbo.solve(bowl, game, budget=10, common_seeds=True)


def test_a_session_gives_the_seeds_to_use():
    with nashbo.Session(
        box_game(), budget=8, common_seeds=True, replicates=2, initial=4
    ) as session:
        points, seeds = session.ask(), session.seeds
        for x in points:
            session.tell(x, bowl(x))
        assert session.result().evaluations.seed.tolist() == seeds == seeds[:2] * 4


def test_a_claim_has_calls_at_and_on_both_sides_of_the_estimate():
    result = nashbo.solve(bowl, box_game(), budget=60, tolerance=1e-3)
    steps = result.evaluations[["x00", "x10"]].to_numpy() - result.x
    assert result.status == "found"
    assert np.abs(steps).max(axis=1).min() < 0.015
    near = steps[np.abs(steps).max(axis=1) < 0.05]
    assert (near.min(axis=0) < -0.005).all()
    assert (near.max(axis=0) > 0.005).all()


def test_the_default_tolerance_follows_own_moves_and_the_units():
    def shifted(x):
        return [1e6, 1e-3] * (bowl(x) + 50 * x[::-1])

    # A move by 0.1 costs each player cosh(0.2) - 1.
    expected = 1e-3 * (np.cosh(0.2) - 1)
    assert nashbo.solve(bowl, box_game(), budget=25).tolerance == pytest.approx(expected, rel=0.05)
    tolerance = nashbo.solve(shifted, box_game(), budget=25).tolerance
    assert tolerance / [1e6, 1e-3] == pytest.approx(expected, rel=0.05)


def test_a_percentage_is_of_the_cost_at_the_estimate():
    result = nashbo.solve(lambda x: bowl(x) - 5, box_game(), budget=40, tolerance=["0.5%", 0.01])
    assert result.status == "found"
    assert result.tolerance == pytest.approx([0.005 * 4, 0.01], rel=0.01)
    with pytest.raises(nashbo.NashboError, match="percentage such as"):
        nashbo.solve(bowl, box_game(), budget=40, tolerance="half%")


@pytest.mark.parametrize("options", [{}, {"tolerance": 1e-4}, {"method": "pe"}])
def test_following_the_note_leads_to_a_claim(options, tmp_path):
    budget, game = 7, box_game(actions=21)
    options = {"method": "regret", **options}
    for _ in range(6):
        result = nashbo.solve(bowl, game, budget=budget, out=tmp_path, **options)
        if result.status == "found":
            break
        budget += int(re.search(r"budget by about (\d+)", result.note)[1])
    assert result.status == "found"
    assert budget <= 50
